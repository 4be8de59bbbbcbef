#pragma once

#include <array>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.hpp"
#include "daemon/store/actions/masks.hpp"
#include "daemon/store/actions/schedule.hpp"

namespace topowatch {

enum class ActionType { accept, verdict, snooze, schedule, masks };
inline constexpr std::array<std::string_view, 5> kActionNames{"accept", "verdict", "snooze",
                                                              "schedule", "masks"};

// Something that an operator has said about a source.
struct Action {
  ActionType type = ActionType::accept;
  std::string source;
  std::string by;  // "api" or "home_assistant"
  std::string id;
  WallTime time;
  std::optional<WallTime> undone;

  double seconds = 0;  // of a snooze
  std::string alert;   // that a verdict is on
  bool real = true;
  bool learnt = false;  // the detector has taken it as a lesson, under the name `id`
  Schedule quiet;
  Masks masks;
  std::vector<std::string> settled;  // the ids of the open changes that its lesson has ended

  // These are not recorded.
  std::optional<std::string> replaces;  // the revision of the masks that were edited
  bool dry_run = false;                 // only its `settled` and `note` are asked for
  std::string note;                     // for the operator
};

// The message is for the operator.
struct ActionRefused : std::runtime_error {
  enum Reason { kMalformed, kUnknown, kImpossible, kUnavailable };
  ActionRefused(Reason why, const std::string& message)
      : std::runtime_error(message), reason(why) {}
  Reason reason;
};

// The body of a request. Throws ActionRefused, naming the field that is wrong.
Action read_request(ActionType type, const std::string& body);

// As it is stored, shown and sent to other workers.
nlohmann::ordered_json action_json(const Action& action);
Action read_action(const nlohmann::ordered_json& record);  // throws

nlohmann::ordered_json schedule_json(const Schedule& schedule);
nlohmann::ordered_json masks_json(const Masks& masks);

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
  // The latest action of that type in force at that time, or null. For a verdict, the one on that
  // alert.
  [[nodiscard]] const Action* in_force(ActionType type, const std::string& alert = {},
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
