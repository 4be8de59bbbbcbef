#include "daemon/site/coordinator.hpp"

#include <algorithm>
#include <iterator>

#include "base/encoding.hpp"
#include "daemon/store/state/state_folder.hpp"

namespace topowatch {

SourceNames::SourceNames(Store& store, const Config& config) {
  const SavedNumbers before = store.note("addresses").value_or(SavedNumbers{});
  SavedNumbers addresses;
  for (const auto& [name, site, enabled] : config.roster) {
    enabled_[name] = false;
    if (before.contains(name)) addresses[name] = before.at(name);
  }
  for (const MonitorOptions& source : config.sources) {
    enabled_[source.name] = true;
    addresses[source.name] = digest_number(source.source.url);
  }
  // A name that stays in use cannot move in a cluster: workers reload one by one, and each would
  // undo the previous one's swap of two names.
  const auto may_move = [&](const std::string& name) {
    if (!before.contains(name) || !addresses.contains(name)) return true;
    return before.at(name) != addresses.at(name) && !config.cluster;
  };
  SavedNumbers lost = before;
  std::erase_if(lost, [&](const auto& entry) { return !may_move(entry.first); });
  for (const auto& [name, address] : addresses) {
    const auto old = std::ranges::find(lost, address, &SavedNumbers::value_type::second);
    if (!may_move(name) || old == lost.end()) continue;
    former_names_[name] = old->first;
    store.set_note("formerly/" + name, SavedNumbers{*old});
    if (before.contains(name)) changed_hands_.insert(name);
    if (addresses.contains(old->first)) changed_hands_.insert(old->first);
    lost.erase(old);
  }
  for (const auto& [name, old] : store.notes("formerly/")) {
    const bool same_camera = !changed_hands(name) || former_names_.contains(name);
    if (!old.empty() && same_camera && enabled_.contains(name) &&
        !enabled_.contains(old.begin()->first)) {
      former_names_[name] = old.begin()->first;
    } else {
      store.set_note("formerly/" + name, std::nullopt);
    }
  }
  store.set_note("addresses", std::move(addresses));
}

std::string SourceNames::former_name(const std::string& source) const {
  return former_names_.contains(source) ? former_names_.at(source) : "";
}

std::optional<Closing> SourceNames::why_gone(const std::string& source) const {
  if (enabled_.contains(source) && !changed_hands(source)) {
    if (enabled_.at(source)) return std::nullopt;
    return {{"disabled", "The source was disabled."}};
  }
  for (const auto& [name, former] : former_names_) {
    if (former == source) return {{"renamed", "The source is now called " + name + "."}};
  }
  return {{"removed", "The source was removed from the configuration."}};
}

// Verdicts stay with the name that their alerts have.
void SourceNames::carry_over_actions(Site& site) const {
  const auto moves = [](const Action& action) { return action.type != ActionType::verdict; };
  std::map<std::string, std::vector<Action>> leaving;
  for (const auto& history : site.store().actions().all()) {
    const auto is_its = [&](const auto& entry) { return entry.second == history->source; };
    if (changed_hands(history->source) || std::ranges::any_of(former_names_, is_its))
      std::ranges::copy_if(history->actions, std::back_inserter(leaving[history->source]), moves);
  }
  for (const auto& entry : former_names_) {
    if (leaving[entry.second].empty()) continue;
    site.amend(entry.first, [&](ActionHistory& history) {
      for (Action action : leaving[entry.second]) {
        action.source = entry.first;
        if (!history.find(action.id)) history.add(action);
      }
    });
  }
  for (const auto& entry : leaving) {
    if (entry.second.empty()) continue;
    site.amend(entry.first, [&](ActionHistory& history) {
      for (const Action& action : entry.second) history.withdraw(action);
    });
  }
}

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
    baselines_.prune(names, site_.store().retention_time());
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
