#include "daemon/http/api/api.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <nlohmann/json.hpp>
#include <span>

#include "base/timestamp.hpp"
#include "daemon/http/api/documents.hpp"
#include "daemon/site/history/site_report.hpp"
#include "daemon/site/site.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch::http {
namespace {

constexpr std::size_t kLongestPage = 1000;
constexpr std::size_t kEventsAtOnce = 100;

Response json(std::string body) { return {.type = "application/json", .body = std::move(body)}; }

Response answer_to(const Action& action) {
  nlohmann::ordered_json answer = action_json(action);
  if (!action.note.empty()) answer["note"] = action.note;
  return json(json_line(answer));
}

std::uint64_t whole_number(std::string_view text, const std::string& name) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) {
    throw Refusal(kBadRequest, "'" + name + "' must be a whole number");
  }
  return number;
}

WallTime moment(std::string text, const std::string& name) {
  // A zone's unencoded '+' arrives as a space, and no other space may follow the time of day.
  const std::size_t space = text.find(' ', text.find(':'));
  if (space != std::string::npos) text[space] = '+';
  if (const auto time = parse_timestamp(text)) return *time;
  throw Refusal(kBadRequest, "'" + name + "' must be a time such as 2026-12-21T07:15:00Z");
}

std::vector<std::string> choices(const Fields& fields, const std::string& name,
                                 std::span<const std::string_view> known) {
  std::vector<std::string> chosen = fields.all(name);
  for (const std::string& choice : chosen) {
    if (std::find(known.begin(), known.end(), choice) != known.end()) continue;
    std::string message = "'" + name + "' must be one of:";
    for (const std::string_view other : known) message.append(" ").append(other);
    throw Refusal(kBadRequest, message);
  }
  return chosen;
}

std::optional<bool> yes_or_no(const Fields& fields, const std::string& name) {
  const std::optional<std::string> text = fields.one(name);
  if (text && text != "true" && text != "false")
    throw Refusal(kBadRequest, "'" + name + "' must be true or false");
  return text ? std::optional(text == "true") : std::nullopt;
}

std::size_t limit_of(const Fields& fields) {
  const std::size_t limit = whole_number(fields.one("limit").value_or("50"), "limit");
  if (limit >= 1 && limit <= kLongestPage) return limit;
  throw Refusal(kBadRequest, "'limit' must be from 1 to " + std::to_string(kLongestPage));
}

// What stands for the "*" of "BEFORE*AFTER".
std::optional<std::string> between(std::string_view route, std::string_view before,
                                   std::string_view after) {
  if (!route.starts_with(before) || !route.substr(before.size()).ends_with(after))
    return std::nullopt;
  return std::string(route.substr(before.size(), route.size() - before.size() - after.size()));
}

Refusal unknown_alert() {
  return {kNotFound, "the log holds no alert with that id; it may have aged out"};
}

std::string position_event(LogPosition position) {
  return "id: " + std::to_string(position) + "\nevent: position\ndata: {}\n\n";
}

// An event's id is the place in the log just after its alert, so resuming needs no state here.
std::string next_events(const AlertLog& log, const AlertFilter& filter, LogPosition& position) {
  std::string text;
  LogPosition announced = position;
  for (LoggedAlert& alert : log.read(position, kEventsAtOnce)) {
    position = alert.next;
    if (!filter.passes(alert)) continue;
    std::string& line = alert.line;
    std::replace(line.begin(), line.end(), '\r', ' ');  // space in JSON, but a line end here
    text.append("id: " + std::to_string(position)).append("\nevent: alert\ndata: " + line + "\n\n");
    announced = position;
  }
  if (announced != position) text += position_event(position);
  return text;
}

}  // namespace

std::vector<std::string> Api::sources_of(const std::vector<std::string>& sites) const {
  try {
    return sources_at(historian_.roster(), sites);
  } catch (const std::invalid_argument& unknown) {
    throw Refusal(kNotFound, unknown.what());
  }
}

AlertFilter Api::filter_of(const Fields& fields) const {
  AlertFilter filter{.sources = fields.all("source"),
                     .types = choices(fields, "type", kAlertTypes),
                     .kinds = choices(fields, "kind", kChangeKindNames)};
  if (const std::vector<std::string> sites = fields.all("site"); !sites.empty()) {
    std::vector<std::string> names = sources_of(sites);
    const AlertFilter named{.sources = filter.sources};
    std::erase_if(names, [&](const std::string& name) { return !named.passes({.source = name}); });
    if (names.empty()) throw Refusal(kNotFound, "that site has no such source");
    filter.sources = std::move(names);
  }
  filter.routine = yes_or_no(fields, "routine");
  if (const auto text = fields.one("since")) filter.since = moment(*text, "since");
  if (const auto text = fields.one("until")) filter.until = moment(*text, "until");
  return filter;
}

PageRequest Api::page_of(const Fields& fields, bool incidents) const {
  PageRequest page{filter_of(fields), incidents, yes_or_no(fields, "open")};
  page.limit = limit_of(fields);
  if (const auto text = fields.one("before")) page.before = whole_number(*text, "before");
  return page;
}

bool Api::is_action(const std::string& path) {
  const std::string route = between(path, kPrefix, "").value_or("");
  return action_named(route).value_or(ActionType::verdict) != ActionType::verdict ||
         route == "reference" || between(route, "alerts/", "/verdict") ||
         between(route, "actions/", "/undo");
}

Response Api::act(const Request& request) {
  const std::string route = request.path.substr(kPrefix.size());
  try {
    if (const auto id = between(route, "actions/", "/undo")) return answer_to(undo(site_, *id));
    if (route == "reference") return pin(request.body);
    if (route == "snooze") {
      const auto body = nlohmann::ordered_json::parse(request.body, nullptr, false);
      if (body.contains("site")) return snooze_site(body);
    }
    Action action = read_request(action_named(route).value_or(ActionType::verdict), request.body);
    action.by = "api";
    if (const auto id = between(route, "alerts/", "/verdict")) {
      const Alert alert = find_alert(*id);
      if (!alert.is_change()) throw Refusal(kConflict, "only a change can be real or false");
      const std::optional<Incident> incident = store_.incident_of(alert.id, alert.source);
      action.alert = incident ? incident->start.id : alert.id;  // an incident has one verdict
      action.source = alert.source;
    }
    return answer_to(perform(site_, std::move(action)));
  } catch (const ActionRefused& refused) {
    constexpr std::array kByReason{kBadRequest, kNotFound, kConflict, kUnavailable};
    throw Refusal(kByReason[refused.reason], refused.what());
  }
}

// Each source gets an action of its own, which can be undone by itself.
Response Api::snooze_site(nlohmann::ordered_json body) {
  if (!body["site"].is_string() || body.contains("source"))
    throw Refusal(kBadRequest, "'site' must be a name, and stands in place of 'source'");
  const AlertFilter filter{.sources = sources_of({body["site"].get<std::string>()})};
  body.erase("site");
  nlohmann::ordered_json done = nlohmann::ordered_json::array();
  for (const RosterEntry& source : historian_.roster()) {
    if (!source.enabled || !filter.passes({.source = source.name})) continue;
    body["source"] = source.name;
    Action action = read_request(ActionType::snooze, json_line(body));
    action.by = "api";
    done.push_back(action_json(perform(site_, std::move(action))));
  }
  return json(json_line(done));
}

Response Api::pin(const std::string& body) {
  auto asked = nlohmann::ordered_json::parse(body, nullptr, false);
  if (asked.is_object()) asked.emplace("pinned", true);
  if (!asked.is_object() || !asked["source"].is_string() || !asked["pinned"].is_boolean() ||
      asked.size() != 2)
    throw Refusal(kBadRequest,
                  R"(send {"source": NAME}, with "pinned": false to remove the picture)");
  historian_.pin(asked["source"], asked["pinned"]);
  asked["action"] = "reference";
  return json(json_line(asked));
}

Response Api::history(const Fields& fields) {
  const CameraHistory past(historian_.place().state_dir, fields.required("source"));
  if (const auto name = fields.one("picture")) {
    std::optional<std::string> jpeg = past.picture(*name);
    if (!jpeg) throw Refusal(kNotFound, "the history has no such picture");
    return {.type = "image/jpeg", .body = std::move(*jpeg)};
  }
  const AlertFilter times = filter_of(fields);
  const WallTime until = times.until.value_or(wall_time());
  return json(history_document(past, times.since.value_or(until - std::chrono::days(30)), until));
}

Response Api::report(const Fields& fields) {
  const AlertFilter times = filter_of(fields);
  constexpr std::array<std::string_view, 3> kFormats{"json", "csv", "html"};
  const std::vector<std::string> format = choices(fields, "format", kFormats);
  try {
    const SiteReport made = make_report(
        {historian_.place(), historian_.roster(), fields.all("site"), times.since, times.until});
    if (format.empty() || format[0] == "json")
      return {.type = "application/x-ndjson", .body = report_json(made)};
    if (format[0] == "csv") return {.type = "text/csv; charset=utf-8", .body = report_csv(made)};
    return {.type = "text/html; charset=utf-8",
            .body = report_html(made),
            .headers = {{"Content-Security-Policy",
                         "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
                         "frame-ancestors 'none'"}}};
  } catch (const std::invalid_argument& wrong) {
    throw Refusal(kBadRequest, wrong.what());
  }
}

Response Api::answer(const Request& request) {
  const std::string route = request.path.substr(kPrefix.size());
  const auto fields = [&](const std::vector<std::string_view>& known) {
    return Fields(request.query, known);
  };
  if (route == "status")
    return json(
        status_document(site_, historian_.roster(), access_.has_token(), access_.acting(request)));
  if (route == "sources") return sources(fields({"source", "site"}));
  if (route == "history") return history(fields({"source", "since", "until", "picture"}));
  if (route == "report") return report(fields({"site", "since", "until", "format"}));
  if (route == "view") return view(fields({"source"}));
  if (route == "snapshot") return snapshot(fields({"source", "t"}));
  if (route == "features") return json(features_document(fields({"name"}).all("name")));
  if (route == "alerts") {
    return alerts(
        fields({"source", "site", "type", "kind", "routine", "since", "until", "before", "limit"}));
  }
  if (route == "incidents") {
    return incidents(fields({"source", "site", "type", "kind", "routine", "since", "until",
                             "before", "limit", "open"}));
  }
  if (route == "actions") return actions(fields({"source", "site", "limit"}));
  if (route == "events") {
    return events(fields({"source", "site", "type", "kind", "routine", "after"}),
                  request.header("last-event-id"));
  }
  if (is_action(request.path)) throw Refusal(kNotFound, "this is an action: send it with POST");
  if (const auto id = between(route, "alerts/", "")) return json(find_alert(*id).line);
  if (const auto id = between(route, "incidents/", ""))
    return incident(
        *id, fields({"source", "site", "type", "kind", "routine", "since", "until", "open"}));
  if (is_picture_path(route)) return file(route, "image/jpeg");
  if (is_clip_path(route)) return in_range(file(route, "video/mp4"), request.header("range"));
  throw Refusal(kNotFound, "the API has no such route");
}

Response Api::sources(const Fields& fields) {
  std::vector<SourceReport> reports = site_.sources();
  const AlertFilter filter = filter_of(fields);
  std::erase_if(reports,
                [&](const auto& report) { return !filter.passes({.source = report.name}); });
  return json(sources_document(reports, store_, historian_));
}

Response Api::view(const Fields& fields) {
  if (const auto seen = site_.view(fields.required("source"))) return json(view_document(*seen));
  throw Refusal(kNotFound, "no source of that name is running");
}

Response Api::snapshot(const Fields& fields) {
  auto jpeg = site_.latest_jpeg(fields.required("source"));
  if (!jpeg) throw Refusal(kNotFound, "no source of that name has given a picture");
  return {.type = "image/jpeg", .body = std::move(*jpeg)};
}

Response Api::alerts(const Fields& fields) {
  return json(alerts_document(store_.page(page_of(fields))));
}

Alert Api::find_alert(const std::string& id) {
  if (auto found = store_.find(id)) return std::move(*found);
  throw unknown_alert();
}

Response Api::incidents(const Fields& fields) {
  return json(incidents_document(store_.page(page_of(fields, true)), store_.actions()));
}

Response Api::incident(const std::string& id, const Fields& fields) {
  const std::optional<Incident> found = store_.incident_of(id);
  if (!found) throw unknown_alert();
  PageRequest around = page_of(fields, true);
  around.before = found->start.position;
  const auto [newer, older] = store_.neighbours(around);
  return json(incident_document(*found, store_.actions(), {{"newer", newer}, {"older", older}}));
}

Response Api::actions(const Fields& fields) {
  const AlertFilter filter = filter_of(fields);
  std::vector<Action> chosen;
  for (const auto& history : store_.actions().all()) {
    if (!filter.passes({.source = history->source})) continue;
    chosen.insert(chosen.end(), history->actions.rbegin(), history->actions.rend());
  }
  std::stable_sort(chosen.begin(), chosen.end(),
                   [](const Action& a, const Action& b) { return a.time > b.time; });
  chosen.resize(std::min(chosen.size(), limit_of(fields)));
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const Action& action : chosen) list.push_back(action_json(action));
  return json(json_line(list));
}

Response Api::file(const std::string& path, const char* type) {
  auto bytes = site_.alert_file(path);
  if (!bytes && site_.health().clustered && !site_.health().cluster_connected)
    throw Refusal(kUnavailable, "another worker may have this file, but NATS cannot be reached");
  if (!bytes)
    throw Refusal(kNotFound,
                  "there is no such file; it may have aged out, and a clip follows its alert by "
                  "some seconds");
  return {.type = type, .body = std::move(*bytes)};
}

Response Api::events(const Fields& fields, std::string_view last_event_id) {
  const AlertLog& log = store_.site_log();
  LogPosition position = log.end();
  if (const auto after = fields.one("after")) position = whole_number(*after, "after");
  if (!last_event_id.empty()) position = whole_number(last_event_id, "Last-Event-ID");
  // An id past the end comes from a log that has since been deleted, so send all of this one.
  if (position > log.end()) position = log.begin();
  // The first id lets a client resume that was cut off before any alert came.
  return {.type = "text/event-stream",
          .body = "retry: 2000\n" + position_event(position),
          .headers = {{"X-Accel-Buffering", "no"}},  // or nginx holds events back
          .more = [&log, filter = filter_of(fields), position]() mutable {
            return next_events(log, filter, position);
          }};
}

}  // namespace topowatch::http
