#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "daemon/service/coordinator.hpp"
#include "daemon/service/local_site.hpp"
#include "daemon/state/baseline_store.hpp"

namespace topowatch {

// Without a cluster: every source runs here, and baselines are kept in the state folder.
class SoloCoordinator : public Coordinator {
 public:
  SoloCoordinator(const std::filesystem::path& state_dir, LocalSite& site)
      : site_(site), baselines_(state_dir) {}
  ~SoloCoordinator() override;

  // Also gives the sources that have failed another try.
  void configure(const std::vector<MonitorOptions>& sources) override;
  [[nodiscard]] Site& site() override { return site_; }

 private:
  void start(const MonitorOptions& source, bool shares_recording);
  void stop(const std::vector<std::string>& names);

  LocalSite& site_;
  BaselineStore baselines_;
  std::map<std::string, MonitorOptions> running_;
};

}  // namespace topowatch
