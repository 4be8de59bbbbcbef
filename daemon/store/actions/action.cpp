#include "daemon/store/actions/action.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"

namespace topowatch {
namespace {

constexpr double kLongestSnooze = 366 * 86400.0;
constexpr std::size_t kMostZones = 20;  // each is a detector of its own
constexpr int kDeepestBody = 8;
constexpr int kHistoryVersion = 1;
constexpr std::size_t kHistoryBytes = 100'000;

void need(bool holds, const std::string& otherwise) {
  if (!holds) throw ActionRefused(ActionRefused::kMalformed, otherwise);
}

// Null if it is missing.
Json member(const Json& object, const char* key) {
  return object.contains(key) ? object[key] : Json();
}

std::string text_of(const Json& object, const char* key) {
  const Json value = member(object, key);
  need(value.is_string(), std::string("'") + key + "' must be given, as a string");
  return value.get<std::string>();
}

Json list_of(const Json& object, const char* key) {
  const Json value = member(object, key);
  need(value.is_array() || value.is_null(), std::string("'") + key + "' must be a list");
  return value.is_null() ? Json::array() : value;
}

Polygon polygon_from(const Json& corners) {
  const auto is_fraction = [](const Json& number) {
    return number.is_number() && number >= 0 && number <= 1;
  };
  need(corners.is_array() && corners.size() >= 3, "a polygon needs at least three corners [x, y]");
  Polygon polygon;
  for (const Json& corner : corners) {
    need(
        corner.is_array() && corner.size() == 2 && is_fraction(corner[0]) && is_fraction(corner[1]),
        "a corner is [x, y], each from 0 to 1: divide pixels by the frame's width and height");
    polygon.push_back({corner[0].get<double>(), corner[1].get<double>()});
  }
  return polygon;
}

Masks masks_from(const Json& body) {
  Masks masks;
  for (const Json& polygon : list_of(body, "ignore")) masks.ignore.push_back(polygon_from(polygon));
  for (const Json& zone : list_of(body, "zones")) {
    const std::string name = text_of(zone, "name");
    need(is_name(name),
         "a zone's name must be one line of 1 to " + std::to_string(kLongestSourceName) + " bytes");
    masks.zones.push_back({name, polygon_from(member(zone, "polygon"))});
  }
  need(masks.zones.size() <= kMostZones, "draw at most " + std::to_string(kMostZones) + " zones");
  return masks;
}

Schedule schedule_from(const Json& body) {
  need(body.contains("quiet"), "'quiet' must be given; [] clears the schedule");
  Schedule schedule;
  for (const Json& entry : list_of(body, "quiet")) {
    WeeklyHours& hours = schedule.emplace_back();
    for (const Json& name : list_of(entry, "days")) {
      const auto days = parse_days(name.is_string() ? name.get<std::string>() : "");
      need(days.has_value(), "the days are mon, tue, wed, thu, fri, sat and sun");
      hours.days |= days.value_or(0);
    }
    need(hours.days.any(), "'days' must name at least one day");
    hours.from = parse_time_of_day(text_of(entry, "from")).value_or(-1);
    hours.to = parse_time_of_day(text_of(entry, "to")).value_or(-1);
    need(hours.from >= 0 && hours.from < 24 * 60 && hours.to >= 0,
         "'from' and 'to' must be times of day such as 08:00; only 'to' may be 24:00");
  }
  return schedule;
}

// Reads what belongs to the action's type, and gives the names of a request's fields.
std::vector<std::string_view> read_details(const Json& body, Action& action) {
  switch (action.type) {
    case ActionType::accept:
      break;
    case ActionType::verdict:
      action.real = member(body, "verdict") == "real";
      need(action.real || member(body, "verdict") == "false",
           R"('verdict' must be "real" or "false", in quotes)");
      return {"verdict"};
    case ActionType::snooze:
      action.seconds = member(body, "seconds").is_number() ? body["seconds"].get<double>() : -1;
      need(action.seconds >= 0 && action.seconds <= kLongestSnooze,
           "'seconds' must be a number from 0, which wakes the source, to a year");
      return {"source", "seconds"};
    case ActionType::schedule:
      action.quiet = schedule_from(body);
      return {"source", "quiet"};
    case ActionType::masks:
      action.masks = masks_from(body);
      if (body.contains("replaces")) action.replaces = text_of(body, "replaces");
      return {"source", "ignore", "zones", "replaces"};
  }
  return {"source"};
}

Json polygon_json(const Polygon& polygon) {
  Json points = Json::array();
  for (const Point& point : polygon) points.push_back({point.x, point.y});
  return points;
}

}  // namespace

Action read_request(ActionType type, const std::string& body) {
  const auto limit_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*parsed*/) {
    need(depth <= kDeepestBody, "the body is nested too deeply");
    return true;
  };
  const Json fields = Json::parse(body, limit_depth, false);
  need(fields.is_object(), "the body must be a JSON object");
  Action action{.type = type};
  if (type != ActionType::verdict) action.source = text_of(fields, "source");
  std::vector<std::string_view> known = read_details(fields, action);
  known.emplace_back("dry_run");
  need(!fields.contains("dry_run") || fields["dry_run"].is_boolean(),
       "'dry_run' must be true or false");
  action.dry_run = fields.value("dry_run", false);
  for (const auto& field : fields.items()) {
    need(std::ranges::count(known, field.key()) > 0,
         "unknown field '" + field.key() + "'; " + suggest_spelling(field.key(), known));
  }
  return action;
}

Json action_json(const Action& action) {
  Json record{
      {"id", action.id},         {"action", kActionNames[static_cast<std::size_t>(action.type)]},
      {"source", action.source}, {"time", format_timestamp(action.time)},
      {"by", action.by},         {"undone", or_null(action.undone)},
      {"learnt", action.learnt}};
  if (action.type == ActionType::verdict) {
    record.update({{"alert", action.alert}, {"verdict", action.real ? "real" : "false"}});
  }
  if (action.type == ActionType::snooze) record["seconds"] = action.seconds;
  if (action.type == ActionType::schedule) record["quiet"] = schedule_json(action.quiet);
  if (action.type == ActionType::masks) record.update(masks_json(action.masks));
  if (!action.settled.empty()) record["settled"] = action.settled;
  return record;
}

Action read_action(const Json& record) {
  const auto type = enum_named<ActionType>(kActionNames, text_of(record, "action"));
  need(type.has_value(), "it holds an action that this release does not know");
  Action action{.type = type.value_or(ActionType::accept),
                .source = text_of(record, "source"),
                .by = text_of(record, "by"),
                .id = text_of(record, "id"),
                .time = parse_timestamp(text_of(record, "time")).value_or(WallTime{}),
                .alert = record.value("alert", ""),
                .learnt = record.value("learnt", false),
                .settled = record.value("settled", std::vector<std::string>())};
  if (!member(record, "undone").is_null())
    action.undone = parse_timestamp(text_of(record, "undone"));
  read_details(record, action);
  return action;
}

Json schedule_json(const Schedule& schedule) {
  Json list = Json::array();
  for (const WeeklyHours& hours : schedule) {
    Json days = Json::array();
    for (std::size_t day = 0; day < kDayNames.size(); ++day) {
      if (hours.days[day]) days.push_back(kDayNames[day]);
    }
    list.push_back({{"days", days},
                    {"from", format_time_of_day(hours.from)},
                    {"to", format_time_of_day(hours.to)}});
  }
  return list;
}

Json masks_json(const Masks& masks) {
  Json json{{"ignore", Json::array()}, {"zones", Json::array()}};
  for (const Polygon& polygon : masks.ignore) json["ignore"].push_back(polygon_json(polygon));
  for (const Zone& zone : masks.zones) {
    json["zones"].push_back({{"name", zone.name}, {"polygon", polygon_json(zone.polygon)}});
  }
  return json;
}

void ActionHistory::add(const Action& action) {
  for (Action& earlier : actions) {
    if (!action.alert.empty() && earlier.alert == action.alert && !earlier.undone)
      earlier.undone = action.time;
  }
  actions.push_back(action);
  std::size_t bytes = encode_history(*this).size();
  for (auto old = actions.begin(); bytes > kHistoryBytes && old + 1 != actions.end();) {
    if (&*old == in_force(old->type)) {
      ++old;
    } else {
      bytes -= json_line(action_json(*old)).size();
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

const Action* ActionHistory::in_force(ActionType type, const std::string& alert,
                                      WallTime time) const {
  const auto found = std::find_if(actions.rbegin(), actions.rend(), [&](const Action& action) {
    return action.type == type && action.alert == alert && action.time <= time &&
           (!action.undone || *action.undone > time);
  });
  return found == actions.rend() ? nullptr : &*found;
}

std::optional<WallTime> ActionHistory::snoozed_until(WallTime time) const {
  const Action* snooze = in_force(ActionType::snooze, {}, time);
  if (!snooze) return std::nullopt;
  const WallTime end =
      snooze->time + std::chrono::round<std::chrono::milliseconds>(Seconds(snooze->seconds));
  return time < end ? std::optional(end) : std::nullopt;
}

Schedule ActionHistory::schedule(WallTime time) const {
  const Action* given = in_force(ActionType::schedule, {}, time);
  return given ? given->quiet : Schedule{};
}

Masks ActionHistory::masks() const {
  const Action* drawn = in_force(ActionType::masks);
  return drawn ? drawn->masks : Masks{};
}

std::string ActionHistory::masks_revision() const {
  const Action* drawn = in_force(ActionType::masks);
  return drawn ? drawn->id : "";
}

std::string encode_history(const ActionHistory& history) {
  Json list = Json::array();
  for (const Action& action : history.actions) list.push_back(action_json(action));
  return json_line({{"version", kHistoryVersion}, {"source", history.source}, {"actions", list}});
}

ActionHistory decode_history(const std::string& bytes) {
  const auto stored = Json::parse(bytes, nullptr, false);
  if (!stored.is_object() || stored.value("version", 0) != kHistoryVersion) {
    throw std::runtime_error("it is damaged, or from a later release");
  }
  ActionHistory history{.source = stored.at("source").get<std::string>()};
  for (const auto& record : stored.at("actions")) history.actions.push_back(read_action(record));
  return history;
}

}  // namespace topowatch
