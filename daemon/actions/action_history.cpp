#include "daemon/actions/action_history.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "pipeline/record/record.hpp"

namespace topowatch {
namespace {

constexpr int kHistoryVersion = 1;
constexpr std::size_t kHistoryBytes = 100'000;

std::size_t stored_size(const Action& action) { return json_line(action_json(action)).size(); }

}  // namespace

void ActionHistory::add(const Action& action) {
  for (Action& earlier : actions) {
    if (!action.alert.empty() && earlier.alert == action.alert && !earlier.undone)
      earlier.undone = action.time;
  }
  actions.push_back(action);
  std::size_t bytes = encode_history(*this).size();
  for (auto old = actions.begin(); bytes > kHistoryBytes && old + 1 != actions.end();) {
    if (&*old == standing(old->type)) {
      ++old;
    } else {
      bytes -= stored_size(*old);
      old = actions.erase(old);
    }
  }
}

void ActionHistory::withdraw(const Action& action) {
  std::erase_if(actions, [&](const Action& stored) { return stored.id == action.id; });
  for (Action& earlier : actions) {
    if (!action.alert.empty() && earlier.alert == action.alert && earlier.undone == action.time)
      earlier.undone.reset();
  }
}

const Action* ActionHistory::find(const std::string& id) const {
  const auto found = std::ranges::find(actions, id, &Action::id);
  return found == actions.end() ? nullptr : &*found;
}

const Action* ActionHistory::standing(ActionType type, const std::string& alert,
                                      WallTime time) const {
  const auto found = std::find_if(actions.rbegin(), actions.rend(), [&](const Action& action) {
    return action.type == type && action.alert == alert && action.time <= time &&
           (!action.undone || *action.undone > time);
  });
  return found == actions.rend() ? nullptr : &*found;
}

std::optional<WallTime> ActionHistory::snoozed_until(WallTime time) const {
  const Action* snooze = standing(ActionType::snooze, {}, time);
  if (!snooze) return std::nullopt;
  const WallTime end =
      snooze->time + std::chrono::round<std::chrono::milliseconds>(Seconds(snooze->seconds));
  return time < end ? std::optional(end) : std::nullopt;
}

Schedule ActionHistory::schedule(WallTime time) const {
  const Action* given = standing(ActionType::schedule, {}, time);
  return given ? given->quiet : Schedule{};
}

Masks ActionHistory::masks() const {
  const Action* drawn = standing(ActionType::masks);
  return drawn ? drawn->masks : Masks{};
}

std::string ActionHistory::masks_revision() const {
  const Action* drawn = standing(ActionType::masks);
  return drawn ? drawn->id : "";
}

std::string encode_history(const ActionHistory& history) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const Action& action : history.actions) list.push_back(action_json(action));
  return json_line({{"version", kHistoryVersion}, {"source", history.source}, {"actions", list}});
}

ActionHistory decode_history(const std::string& bytes) {
  const auto stored = nlohmann::ordered_json::parse(bytes, nullptr, false);
  if (!stored.is_object() || stored.value("version", 0) != kHistoryVersion) {
    throw std::runtime_error("it is damaged, or from a later release");
  }
  ActionHistory history{.source = stored.at("source").get<std::string>()};
  for (const auto& record : stored.at("actions")) history.actions.push_back(read_action(record));
  return history;
}

}  // namespace topowatch
