#include "daemon/service/solo_coordinator.hpp"

#include <set>

namespace topowatch {

SoloCoordinator::~SoloCoordinator() {
  std::vector<std::string> names;
  for (const auto& entry : running_) names.push_back(entry.first);
  stop(names);
}

void SoloCoordinator::configure(const std::vector<MonitorOptions>& sources) {
  std::set<std::string> untouched;
  for (const MonitorOptions& source : sources) {
    const auto found = running_.find(source.name);
    if (found != running_.end() && found->second == source) untouched.insert(source.name);
  }
  std::vector<std::string> outdated;
  for (const SourceReport& report : site_.sources()) {
    if (!untouched.contains(report.name) || report.status.state == SourceState::failed) {
      outdated.push_back(report.name);
    }
  }
  stop(outdated);

  std::set<std::string> inputs;
  for (const MonitorOptions& source : sources) {
    std::error_code no_file;
    const std::filesystem::path file = std::filesystem::canonical(source.source.url, no_file);
    const bool shared = !inputs.insert(no_file ? source.source.url : file.string()).second;
    if (!running_.contains(source.name)) start(source, shared);
  }
}

void SoloCoordinator::start(const MonitorOptions& source, bool shares_recording) {
  site_.start({.options = source,
               .baseline = baselines_.load(source.name),
               .shares_recording = shares_recording,
               .on_baseline = [this, name = source.name](const std::string& baseline) {
                 baselines_.save(name, baseline);
               }});
  running_[source.name] = source;
}

void SoloCoordinator::stop(const std::vector<std::string>& names) {
  for (const auto& [name, baseline] : site_.stop(names)) baselines_.save(name, baseline);
  for (const std::string& name : names) running_.erase(name);
}

}  // namespace topowatch
