#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "base/file.hpp"
#include "daemon/logging.hpp"

namespace topowatch {

// Makes the folder if need be, and keeps other daemons out of it until the returned file is closed.
// Throws std::runtime_error if one is there already, or if a later release has laid it out.
[[nodiscard]] File claim_state_folder(const std::filesystem::path& folder);

// How long after its last save the baseline of a source that is no longer configured is kept.
inline constexpr std::chrono::days kRetiredBaselineAge{90};

// Each source's learnt scene, as baselines/NAME.baseline. Failures are logged. Safe
// from any thread, one at a time for a source.
class BaselineStore {
 public:
  explicit BaselineStore(const std::filesystem::path& state_dir)
      : folder_(state_dir / "baselines") {}

  // Empty if there is none, or if it is damaged or in an unknown format. One that was saved later
  // under `former_name` goes first. Throws std::system_error for want of file descriptors.
  [[nodiscard]] std::string load(const std::string& source,
                                 const std::string& former_name = {}) const;
  void save(const std::string& source, const std::string& baseline);
  // Removes those of other sources that are past kRetiredBaselineAge.
  void prune(const std::set<std::string>& configured, WallTime now);

 private:
  [[nodiscard]] std::filesystem::path path_of(const std::string& source) const;

  std::filesystem::path folder_;
  FailureReporter saving_{"saving baselines", "a restart would compare with an older scene"};
  FailureReporter pruning_{"removing old baselines", "they stay until the next reload"};
};

// A note of the store, or a small file: {"version": 1, "numbers": {NAME: NUMBER, ...}}.
using SavedNumbers = std::map<std::string, std::uint64_t>;

// Nothing if there is no such file, and no numbers if it is damaged. Throws std::runtime_error if
// it is of a later version.
std::optional<SavedNumbers> load_numbers(const std::filesystem::path& file);
// False if it could not be written, as on a full disk.
bool save_numbers(const std::filesystem::path& file, const SavedNumbers& numbers);

}  // namespace topowatch
