#pragma once

#include <filesystem>
#include <string>

#include "daemon/state/trouble.hpp"

namespace topowatch {

// Each source's learnt scene, as baselines/NAME.baseline. Failures are logged, never thrown. Safe
// from any thread, one at a time for a source.
class BaselineStore {
 public:
  explicit BaselineStore(const std::filesystem::path& state_dir)
      : folder_(state_dir / "baselines") {}

  // Empty if there is none, or if it is damaged or in an unknown format.
  [[nodiscard]] std::string load(const std::string& source) const;
  void save(const std::string& source, const std::string& baseline);

 private:
  [[nodiscard]] std::filesystem::path path_of(const std::string& source) const;

  std::filesystem::path folder_;
  Trouble saving_{"saving baselines", "a restart would compare with an older scene"};
};

}  // namespace topowatch
