#include "daemon/site/source_names.hpp"

#include <algorithm>
#include <iterator>

#include "base/encoding.hpp"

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

// Verdicts do not move, since the alerts that they are on keep the old name.
void SourceNames::carry_over_actions(Site& site) const {
  const auto moves = [](const Action& action) { return action.type != ActionType::verdict; };
  std::map<std::string, std::vector<Action>> leaving;
  for (const auto& [source, history] : site.store().actions().all()) {
    const bool renamed =
        std::ranges::count(former_names_, source, &decltype(former_names_)::value_type::second) > 0;
    if (renamed || changed_hands(source))
      std::ranges::copy_if(history->actions, std::back_inserter(leaving[source]), moves);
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

}  // namespace topowatch
