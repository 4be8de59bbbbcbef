#include "daemon/http/api/api.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <span>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "daemon/site/history/site_report.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch::http {
namespace {

constexpr std::size_t kLongestPage = 1000;
constexpr std::size_t kEventsAtOnce = 100;

Response answer_to(const Action& action) {
  Json answer = action_json(action);
  if (!action.note.empty()) answer["note"] = action.note;
  return json_response(json_line(answer));
}

std::uint64_t whole_number(std::string_view text, const std::string& name) {
  if (const auto number = parse_integer<std::uint64_t>(text)) return *number;
  throw Refusal(kBadRequest, "'" + name + "' must be a whole number");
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
    if (std::ranges::count(known, choice) == 0)
      throw Refusal(kBadRequest, "'" + name + "' must be one of: " + joined(known, " "));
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

std::vector<std::string> sources_of(const Call& call, const std::vector<std::string>& sites) {
  try {
    return sources_at(call.historian.roster(), sites);
  } catch (const std::invalid_argument& unknown) {
    throw Refusal(kNotFound, unknown.what());
  }
}

PageRequest page_of(const Call& call, bool incidents) {
  PageRequest page{filter_of(call), incidents, yes_or_no(call.fields, "open")};
  page.limit = limit_of(call.fields);
  if (const auto text = call.fields.one("before")) page.before = whole_number(*text, "before");
  return page;
}

template <class Found>
Found require_alert(std::optional<Found> found) {
  if (found) return std::move(*found);
  throw Refusal(kNotFound, "the log holds no alert with that id; it may have aged out");
}

Action requested(ActionType type, const std::string& body) {
  Action action = read_request(type, body);
  action.by = "api";
  return action;
}

template <ActionType kType>
Response post_action(const Call& call) {
  return answer_to(perform(call.site, requested(kType, call.request.body)));
}

Response post_verdict(const Call& call) {
  Action action = requested(ActionType::verdict, call.request.body);
  const Alert alert = require_alert(call.store.find(call.id));
  if (!alert.is_change()) throw Refusal(kConflict, "only a change can be real or false");
  const std::optional<Incident> incident = call.store.incident_of(alert.id, alert.source);
  action.alert = incident ? incident->start.id : alert.id;  // an incident has one verdict
  action.source = alert.source;
  return answer_to(perform(call.site, std::move(action)));
}

// Each source of a site gets an action of its own, which can be undone by itself.
Response post_snooze(const Call& call) {
  auto body = Json::parse(call.request.body, nullptr, false);
  if (!body.contains("site")) return post_action<ActionType::snooze>(call);
  if (!body["site"].is_string() || body.contains("source"))
    throw Refusal(kBadRequest, "'site' must be a name, and stands in place of 'source'");
  const AlertFilter filter{.sources = sources_of(call, {body["site"].get<std::string>()})};
  body.erase("site");
  Json done = Json::array();
  for (const RosterEntry& source : call.historian.roster()) {
    if (!source.enabled || !filter.passes_source(source.name)) continue;
    body["source"] = source.name;
    done.push_back(action_json(perform(call.site, requested(ActionType::snooze, json_line(body)))));
  }
  return json_response(json_line(done));
}

Response post_undo(const Call& call) { return answer_to(undo(call.site, call.id)); }

Response post_reference(const Call& call) {
  auto asked = Json::parse(call.request.body, nullptr, false);
  if (asked.is_object()) asked.emplace("pinned", true);
  if (!asked.is_object() || !asked["source"].is_string() || !asked["pinned"].is_boolean() ||
      asked.size() != 2)
    throw Refusal(kBadRequest,
                  R"(send {"source": NAME}, with "pinned": false to remove the picture)");
  call.historian.pin(asked["source"], asked["pinned"]);
  asked["action"] = "reference";
  return json_response(json_line(asked));
}

Response get_report(const Call& call) {
  const AlertFilter times = filter_of(call);
  constexpr std::array<std::string_view, 3> kFormats{"json", "csv", "html"};
  const std::vector<std::string> format = choices(call.fields, "format", kFormats);
  try {
    const SiteReport made = make_report({call.historian.place(), call.historian.roster(),
                                         call.fields.all("site"), times.since, times.until});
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

Response get_actions(const Call& call) {
  const AlertFilter filter = filter_of(call);
  std::vector<Action> chosen;
  for (const auto& [source, history] : call.store.actions().all()) {
    if (!filter.passes_source(source)) continue;
    chosen.insert(chosen.end(), history->actions.rbegin(), history->actions.rend());
  }
  std::ranges::stable_sort(chosen, std::greater(), &Action::time);
  chosen.resize(std::min(chosen.size(), limit_of(call.fields)));
  Json list = Json::array();
  for (const Action& action : chosen) list.push_back(action_json(action));
  return json_response(json_line(list));
}

// The records go out byte for byte as they were logged, so these answers are put together as text.
// `links` are further fields.
std::string incident_text(const Call& call, const Incident& incident,
                          const Json& links = Json::object()) {
  const auto history = call.store.actions().of(incident.start.source);
  const Action* verdict = history->in_force(ActionType::verdict, incident.start.id);
  Json head{{"open", incident.is_open()}, {"verdict", nullptr}};
  if (verdict) head["verdict"] = verdict->real ? "real" : "false";
  head.update(links);
  std::string text = json_line(head);
  text.back() = ',';
  return text + R"("start":)" + incident.start.line + R"(,"end":)" +
         (incident.end ? incident.end->line : "null") + "}";
}

template <bool kIncidents>
Response get_page(const Call& call) {
  const AlertPage page = call.store.page(page_of(call, kIncidents));
  std::vector<std::string> rows;
  rows.reserve(page.rows.size());
  for (const Incident& row : page.rows)
    rows.push_back(kIncidents ? incident_text(call, row) : row.start.line);
  return json_response(
      fmt::format(R"({{"total":{},"older":{},"last_event_id":"{}","{}":[{}]}})", page.total,
                  page.older ? fmt::format(R"("{}")", *page.older) : "null", page.end,
                  kIncidents ? "incidents" : "alerts", joined(rows, ",")));
}

Response get_alert(const Call& call) {
  return json_response(require_alert(call.store.find(call.id)).line);
}

Response get_incident(const Call& call) {
  const Incident found = require_alert(call.store.incident_of(call.id));
  PageRequest around = page_of(call, true);
  around.before = found.start.position;
  const auto [newer, older] = call.store.ask(&AlertIndex::neighbours, around);
  return json_response(
      incident_text(call, found, {{"newer", or_null(newer)}, {"older", or_null(older)}}));
}

Response get_file(Site& site, const std::string& path, const char* type) {
  auto bytes = site.alert_file(path);
  if (!bytes && site.health().clustered && !site.health().cluster_connected)
    throw Refusal(kUnavailable, "another worker may have this file, but NATS cannot be reached");
  if (!bytes)
    throw Refusal(kNotFound,
                  "there is no such file; it may have aged out, and a clip follows its alert by "
                  "some seconds");
  return {.type = type, .body = std::move(*bytes)};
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
    std::ranges::replace(line, '\r', ' ');  // space in JSON, but a line end here
    text.append("id: " + std::to_string(position)).append("\nevent: alert\ndata: " + line + "\n\n");
    announced = position;
  }
  if (announced != position) text += position_event(position);
  return text;
}

Response get_events(const Call& call) {
  const std::string_view last_event_id = call.request.header("last-event-id");
  const AlertLog& log = call.store.site_log();
  LogPosition position = log.end();
  if (const auto after = call.fields.one("after")) position = whole_number(*after, "after");
  if (!last_event_id.empty()) position = whole_number(last_event_id, "Last-Event-ID");
  // An id past the end comes from a log that has since been deleted, so send all of this one.
  if (position > log.end()) position = log.begin();
  // The first id lets a client resume that was cut off before any alert came.
  return {.type = "text/event-stream",
          .body = "retry: 2000\n" + position_event(position),
          .headers = {{"X-Accel-Buffering", "no"}},  // or nginx holds events back
          .more = [&log, filter = filter_of(call), position]() mutable {
            return next_events(log, filter, position);
          }};
}

struct Route {
  std::string_view path;  // after the prefix; a '*' stands for an id
  Response (*answer)(const Call&);
  std::vector<std::string_view> parameters;  // that its query may hold; none if it is not read
};

const std::vector<Route> kActions{
    {"accept", post_action<ActionType::accept>},
    {"schedule", post_action<ActionType::schedule>},
    {"masks", post_action<ActionType::masks>},
    {"snooze", post_snooze},
    {"reference", post_reference},
    {"alerts/*/verdict", post_verdict},
    {"actions/*/undo", post_undo},
};

const std::vector<Route> kQueries{
    {"status", get_status},
    {"sources", get_sources, {"source", "site"}},
    {"view", get_view, {"source"}},
    {"snapshot", get_snapshot, {"source", "t"}},
    {"history", get_history, {"source", "since", "until", "picture"}},
    {"report", get_report, {"site", "since", "until", "format"}},
    {"actions", get_actions, {"source", "site", "limit"}},
    {"features", get_features, {"name"}},
    {"alerts",
     get_page<false>,
     {"source", "site", "type", "kind", "routine", "since", "until", "before", "limit"}},
    {"alerts/*", get_alert},
    {"incidents",
     get_page<true>,
     {"source", "site", "type", "kind", "routine", "since", "until", "before", "limit", "open"}},
    {"incidents/*",
     get_incident,
     {"source", "site", "type", "kind", "routine", "since", "until", "open"}},
    {"events", get_events, {"source", "site", "type", "kind", "routine", "after"}},
};

// Nothing unless `path` is the route's. Otherwise the id in it, which is empty without a '*'.
std::optional<std::string> match(const Route& route, std::string_view path) {
  if (!path.starts_with(Api::kPrefix)) return std::nullopt;
  path.remove_prefix(Api::kPrefix.size());
  const std::size_t star = route.path.find('*');
  if (star == std::string_view::npos)
    return path == route.path ? std::optional<std::string>("") : std::nullopt;
  const std::string_view before = route.path.substr(0, star), after = route.path.substr(star + 1);
  if (!path.starts_with(before) || !path.substr(star).ends_with(after)) return std::nullopt;
  return std::string(path.substr(star, path.size() - star - after.size()));
}

Response dispatch(const std::vector<Route>& routes, const Api& api, const Request& request) {
  for (const Route& route : routes) {
    const std::optional<std::string> id = match(route, request.path);
    if (!id) continue;
    const Fields fields(route.parameters.empty() ? "" : request.query, route.parameters);
    return route.answer({api, request, *id, fields});
  }
  throw Refusal(kNotFound, "the API has no such route");
}

}  // namespace

AlertFilter filter_of(const Call& call) {
  const Fields& fields = call.fields;
  AlertFilter filter{.sources = fields.all("source"),
                     .types = choices(fields, "type", kAlertTypes),
                     .kinds = choices(fields, "kind", kChangeKindNames)};
  const std::vector<std::string> sites = fields.all("site");
  if (!sites.empty() && !filter.narrow_sources(sources_of(call, sites)))
    throw Refusal(kNotFound, "that site has no such source");
  filter.routine = yes_or_no(fields, "routine");
  if (const auto text = fields.one("since")) filter.since = moment(*text, "since");
  if (const auto text = fields.one("until")) filter.until = moment(*text, "until");
  return filter;
}

bool Api::is_action(const std::string& path) {
  return std::ranges::any_of(kActions,
                             [&](const Route& route) { return match(route, path).has_value(); });
}

Response Api::act(const Request& request) const {
  try {
    return dispatch(kActions, *this, request);
  } catch (const ActionRefused& refused) {
    constexpr std::array kByReason{kBadRequest, kNotFound, kConflict, kUnavailable};
    throw Refusal(kByReason[refused.reason], refused.what());
  }
}

Response Api::answer(const Request& request) const {
  if (is_action(request.path)) throw Refusal(kNotFound, "this is an action: send it with POST");
  const std::string path = request.path.substr(kPrefix.size());
  if (is_picture_path(path)) return get_file(site, path, "image/jpeg");
  if (is_clip_path(path))
    return in_range(get_file(site, path, "video/mp4"), request.header("range"));
  return dispatch(kQueries, *this, request);
}

}  // namespace topowatch::http
