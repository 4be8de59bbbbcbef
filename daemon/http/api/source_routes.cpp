#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "core/embedding/feature_names.hpp"
#include "daemon/http/api/api.hpp"
#include "daemon/json.hpp"

namespace topowatch::http {
namespace {

// A noisy frame has tens of thousands of pairs, nearly all of them on the diagonal.
constexpr std::size_t kMostPairs = 500;

// JSON has no infinity, and a consumer that expects a number must not meet null.
double finite(double value) {
  constexpr double kLargest = 1e12;
  return std::isnan(value) ? 0 : std::clamp(value, -kLargest, kLargest);
}

Json brief_json(const Alert& alert) {
  if (alert.id.empty()) return {};
  return {{"id", alert.id},
          {"type", or_null(alert.type)},
          {"time", format_timestamp(alert.time)},
          {"kind", or_null(alert.kind)},
          {"summary", or_null(alert.summary)}};
}

Json source_json(const SourceReport& source, Store& store, const Historian::Details& details) {
  const auto history = store.actions().of(source.name);
  const MonitorStatus& status = source.status;
  Json json;
  json["name"] = source.name;
  json["state"] = name_of(status.state);
  json["worker"] = or_null(source.worker.value_or(""));
  json["problem"] = or_null(scrub(status.problem));
  json["profile"] = source.profile == Profile::lab ? "lab" : "camera";
  json["evidence"] = finite(status.evidence);
  json["frames_per_second"] = finite(status.frames_per_second);
  json["lag_seconds"] = finite(status.lag_seconds);
  json["stream_seconds"] = finite(status.stream_seconds);
  json["frames_read"] = status.frames_read;
  json["frames_analysed"] = status.frames_analysed;
  json["frames_dropped"] = status.frames_dropped;
  json["frames_damaged"] = status.frames_damaged;
  json["expected_frames"] = status.expected_frames ? Json(*status.expected_frames) : Json();
  json["reconnects"] = status.reconnects;
  json["alerts"] = source.alerts;
  json["last_alert"] =
      brief_json(store.ask(&AlertIndex::newest, source.name).value_or(LoggedAlert{}));
  json["open"] = source.open;
  json.update(masks_json(in_effect(source.masks, history->masks())));
  json["drawn"] = masks_json(history->masks());
  json["drawn_revision"] = history->masks_revision();
  json["drawn_problem"] = or_null(fault_of(source.masks, history->masks()));
  const WallTime now = wall_time();
  json["snoozed_until"] = or_null(history->snoozed_until(now));
  json["schedule"] = schedule_json(history->schedule());
  json["quiet"] = history->is_quiet(now);
  json["site"] = or_null(details.site);
  json["reference"] = or_null(std::string(details.reference));
  json.update(inspection_json(details.inspection));
  return json;
}

Json health_json(const SiteHealth& health) {
  Json sinks = Json::array();
  for (const SinkReport& sink : health.sinks) {
    sinks.push_back({{"name", sink.name},
                     {"backlog", sink.backlog},
                     {"delivered", sink.delivered},
                     {"failures", sink.failures},
                     {"problem", or_null(scrub(sink.problem))},
                     {"set_aside", sink.set_aside}});
  }
  return {{"ready", health.ready},
          {"advancing", health.advancing},
          {"reload_error", or_null(health.reload_error)},
          {"unwritten_alerts", health.unwritten_alerts},
          {"sinks", std::move(sinks)}};
}

// How many sources should be running, and the names of those that should not.
Json roster_json(const Roster& roster, std::set<std::string> logged) {
  std::vector<std::string> disabled;
  for (const RosterEntry& source : roster) {
    if (!source.enabled) disabled.push_back(source.name);
    logged.erase(source.name);
  }
  const std::size_t enabled = roster.size() - disabled.size();
  return {{"enabled", enabled}, {"disabled", disabled}, {"removed", logged}};
}

Json diagram_json(Diagram diagram) {
  std::erase_if(diagram, [](const auto& pair) { return !std::isfinite(pair.death - pair.birth); });
  const auto shown = diagram.begin() + std::min(diagram.size(), kMostPairs);
  std::partial_sort(diagram.begin(), shown, diagram.end(), [](const auto& a, const auto& b) {
    return a.death - a.birth > b.death - b.birth;
  });
  Json pairs = Json::array();
  std::for_each(diagram.begin(), shown, [&](const auto& pair) {
    pairs.push_back({pair.birth, pair.death});
  });
  return pairs;
}

}  // namespace

Response get_status(const Call& call) {
  constexpr std::array kActingNames{"off", "locked", "allowed"};
  const SiteHealth health = call.site.health();
  Json json{{"version", TOPOWATCH_VERSION},
            {"token_required", call.access.has_token()},
            {"actions", kActingNames[static_cast<std::size_t>(call.access.acting(call.request))]},
            {"utc_offset_minutes", utc_offset_minutes(wall_time())},
            {"cluster", nullptr}};
  json.update(health_json(health));
  json.update(roster_json(call.historian.roster(), call.store.ask(&AlertIndex::sources)));
  if (health.clustered) {
    Json others = Json::object();
    for (const auto& [name, other] : call.site.other_workers()) others[name] = health_json(other);
    json["cluster"] = {{"connected", health.cluster_connected}, {"others", std::move(others)}};
  }
  return json_response(json_line(json));
}

Response get_sources(const Call& call) {
  const AlertFilter filter = filter_of(call);
  Json json = Json::array();
  for (const SourceReport& source : call.site.sources()) {
    if (filter.passes_source(source.name))
      json.push_back(source_json(source, call.store, call.historian.details_of(source.name)));
  }
  return json_response(json_line(json));
}

Response get_snapshot(const Call& call) {
  auto jpeg = call.site.latest_jpeg(call.fields.required("source"));
  if (!jpeg) throw Refusal(kNotFound, "no source of that name has given a picture");
  return {.type = "image/jpeg", .body = std::move(*jpeg)};
}

Response get_history(const Call& call) {
  const CameraHistory past(call.historian.place().state_dir, call.fields.required("source"));
  if (const auto name = call.fields.one("picture")) {
    std::optional<std::string> jpeg = past.picture(*name);
    if (!jpeg) throw Refusal(kNotFound, "the history has no such picture");
    return {.type = "image/jpeg", .body = std::move(*jpeg)};
  }
  const AlertFilter times = filter_of(call);
  const WallTime until = times.until.value_or(wall_time());
  const WallTime since = times.since.value_or(until - std::chrono::days(30));
  const std::string hours = joined(past.hours(since, until), ",");
  std::vector<std::string> days = past.days();
  const std::string first = format_local_timestamp(since).substr(0, 10),
                    last = format_local_timestamp(until).substr(0, 10);
  std::erase_if(days,
                [&](const std::string& day) { return day < first || day.substr(0, 10) > last; });
  return json_response(R"({"pictures":)" + json_line(days) + R"(,"hours":[)" + hours + "]}");
}

Response get_view(const Call& call) {
  const std::optional<DetectorView> view = call.site.view(call.fields.required("source"));
  if (!view) throw Refusal(kNotFound, "no source of that name is running");
  Json json;
  for (const char* list : {"evidence", "posterior", "drivers"}) json[list] = Json::array();
  for (const auto& [seconds, evidence] : view->evidence) {
    json["evidence"].push_back({seconds, finite(evidence)});
  }
  for (const auto& [frame, mass] : view->posterior) {
    json["posterior"].push_back({frame, finite(mass)});
  }
  for (const Driver& driver : view->drivers) {
    json["drivers"].push_back({{"feature", driver.feature},
                               {"snr", finite(driver.snr)},
                               {"direction", driver.rose ? "up" : "down"}});
  }
  json["diagrams"] =
      Json::array({diagram_json(view->diagrams[0]), diagram_json(view->diagrams[1])});
  return json_response(json_line(json));
}

Response get_features(const Call& call) {
  Json json = Json::object();
  for (const std::string& name : call.fields.all("name")) json[name] = describe_driver(name);
  return json_response(json_line(json));
}

}  // namespace topowatch::http
