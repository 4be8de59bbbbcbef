#pragma once

#include <array>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.hpp"
#include "daemon/actions/masks.hpp"
#include "daemon/actions/schedule.hpp"

namespace topowatch {

enum class ActionType { accept, verdict, snooze, schedule, masks };
inline constexpr std::array<std::string_view, 5> kActionNames{"accept", "verdict", "snooze",
                                                              "schedule", "masks"};
std::optional<ActionType> action_named(std::string_view name);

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

}  // namespace topowatch
