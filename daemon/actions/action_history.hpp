#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/actions/action.hpp"

namespace topowatch {

// The actions on one source. Nothing else is stored: what holds at any time is the latest action
// of its type that was not undone, so every type survives, travels and is undone in the same way.
struct ActionHistory {
  std::string source;
  std::vector<Action> actions;  // oldest first

  // A verdict undoes the earlier one on its alert. Past about 100 kB, the oldest actions that
  // set nothing any more are forgotten.
  void add(const Action& action);
  void withdraw(const Action& action);  // as if it had never been added

  [[nodiscard]] const Action* find(const std::string& id) const;  // or null
  // The latest that stands at that time, and is on that alert if it is a verdict; or null.
  [[nodiscard]] const Action* standing(ActionType type, const std::string& alert = {},
                                       WallTime time = WallTime::max()) const;
  [[nodiscard]] std::optional<WallTime> snoozed_until(WallTime time) const;
  [[nodiscard]] Schedule schedule(WallTime time = WallTime::max()) const;
  [[nodiscard]] Masks masks() const;
  [[nodiscard]] std::string masks_revision() const;  // the id of their action, or empty
  // Snoozed, or within its schedule: people are not to be told of what happens at that time.
  [[nodiscard]] bool is_quiet(WallTime time) const {
    return snoozed_until(time) || covers(schedule(time), time);
  }
};

// {"version": 1, "source": NAME, "actions": [...]}, in the state folder and in NATS alike.
std::string encode_history(const ActionHistory& history);
// Throws if it is damaged, or from a later release.
ActionHistory decode_history(const std::string& bytes);

}  // namespace topowatch
