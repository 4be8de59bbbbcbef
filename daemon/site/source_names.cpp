#include "daemon/site/source_names.hpp"

#include <algorithm>

#include "base/encoding.hpp"

namespace topowatch {

SourceNames::SourceNames(Store& store, const Config& config) {
  const SavedNumbers before = store.note("addresses").value_or(SavedNumbers{});
  SavedNumbers gone = before, addresses;
  for (const std::string& name : config.source_names) {
    enabled_[name] = false;
    addresses.insert(gone.extract(name));
  }
  for (const MonitorOptions& source : config.sources) {
    enabled_[source.name] = true;
    const std::uint64_t address = addresses[source.name] = digest_number(source.source.url);
    const auto old = std::find_if(gone.begin(), gone.end(),
                                  [&](const auto& entry) { return entry.second == address; });
    if (before.contains(source.name) || old == gone.end()) continue;
    store.set_note("formerly/" + source.name, SavedNumbers{*old});
    gone.erase(old);
  }
  for (const auto& [name, old] : store.notes("formerly/")) {
    if (!old.empty() && enabled_.contains(name) && !enabled_.contains(old.begin()->first)) {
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
  if (enabled_.contains(source)) {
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
  for (const auto& entry : former_names_) {
    const auto old = site.store().actions().of(entry.second);
    if (std::none_of(old->actions.begin(), old->actions.end(), moves)) continue;
    site.amend(entry.first, [&](ActionHistory& history) {
      for (Action action : old->actions) {
        action.source = entry.first;
        if (moves(action) && !history.find(action.id)) history.add(action);
      }
    });
    site.amend(entry.second, [&](ActionHistory& left) { std::erase_if(left.actions, moves); });
  }
}

}  // namespace topowatch
