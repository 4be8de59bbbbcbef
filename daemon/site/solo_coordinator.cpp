#include <set>

#include "daemon/site/coordinator.hpp"
#include "daemon/site/source_names.hpp"
#include "daemon/state/baseline_store.hpp"

namespace topowatch {
namespace {

class SoloCoordinator : public Coordinator {
 public:
  SoloCoordinator(const Config& config, LocalSite& site)
      : site_(site), baselines_(config.state_dir) {}
  ~SoloCoordinator() override { stop(site_.outdated({})); }

  void configure(const Config& config) override {
    const std::map<std::string, std::string> last = stop(site_.outdated(config.sources));
    const SourceNames known(site_.store(), config);
    for (const Incident& incident : site_.store().open()) {
      const std::string& source = incident.start.source;
      if (const auto why = known.why_gone(source)) site_.close_incidents(source, *why);
    }
    carrying_over_.attempt([&] { known.carry_over_actions(site_); });
    // All are read before any source can take the last file descriptors.
    std::map<std::string, std::string> next;
    for (const MonitorOptions& source : config.sources) {
      if (!site_.runs(source.name)) next[source.name] = baseline_for(source.name, known, last);
    }
    for (const auto& [name, baseline] : next) {
      if (known.changed_hands(name) || known.changed_hands(known.former_name(name)))
        save(name, baseline);
    }
    std::set<std::string> names, inputs;
    for (const MonitorOptions& source : config.sources) {
      const std::string& name = source.name;
      names.insert(name);
      std::error_code no_file;
      const std::filesystem::path file = std::filesystem::canonical(source.source.url, no_file);
      const bool shared = !inputs.insert(no_file ? source.source.url : file.string()).second;
      if (site_.runs(name)) continue;
      site_.start({.options = source,
                   .baseline = std::move(next[name]),
                   .former_name = known.former_name(name),
                   .shares_recording = shared,
                   .site_sources = config.sources.size(),
                   .on_baseline = [this, name](const std::string& bytes) { save(name, bytes); }});
    }
    baselines_.prune(names, site_.store().trusted_time());
  }

  Site& site() override { return site_; }

 private:
  // Gives their last baselines, which on a full disk are newer than the saved ones.
  std::map<std::string, std::string> stop(const std::vector<std::string>& names) {
    std::map<std::string, std::string> last = site_.stop(names);
    for (const auto& [name, baseline] : last) save(name, baseline);
    return last;
  }

  [[nodiscard]] std::string baseline_for(const std::string& name, const SourceNames& known,
                                         const std::map<std::string, std::string>& last) const {
    const std::string former = known.former_name(name);
    if (known.changed_hands(name) && former.empty()) return {};
    const std::string& owner = known.changed_hands(name) ? former : name;
    if (last.contains(owner)) return last.at(owner);
    return last.contains(former) ? last.at(former) : baselines_.load(owner, former);
  }

  void save(const std::string& source, const std::string& baseline) {
    if (site_.store().log().unwritten() == 0) baselines_.save(source, baseline);
  }

  LocalSite& site_;
  BaselineStore baselines_;
  FailureReporter carrying_over_{"moving a renamed source's actions", "reload to try again"};
};

}  // namespace

std::unique_ptr<Coordinator> run_alone(const Config& config, LocalSite& site) {
  return std::make_unique<SoloCoordinator>(config, site);
}

}  // namespace topowatch
