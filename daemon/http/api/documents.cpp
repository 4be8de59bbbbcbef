#include "daemon/http/api/documents.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "core/embedding/feature_names.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch::http {
namespace {

using Json = nlohmann::ordered_json;

// A noisy frame has tens of thousands of pairs, nearly all of them on the diagonal.
constexpr std::size_t kMostPairs = 500;

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

// JSON has no infinity, and a consumer that expects a number must not meet null.
double finite(double value) {
  constexpr double kLargest = 1e12;
  return std::isnan(value) ? 0 : std::clamp(value, -kLargest, kLargest);
}

Json brief_json(const Alert& alert) {
  if (alert.id.empty()) return {};
  return {{"id", alert.id},
          {"type", text_or_null(alert.type)},
          {"time", format_timestamp(alert.time)},
          {"kind", text_or_null(alert.kind)},
          {"summary", text_or_null(alert.summary)}};
}

Json source_json(const SourceReport& source, const Alert& last_alert,
                 const ActionHistory& history) {
  const MonitorStatus& status = source.status;
  Json json;
  json["name"] = source.name;
  json["state"] = name_of(status.state);
  json["worker"] = text_or_null(source.worker.value_or(""));
  json["problem"] = text_or_null(scrub(status.problem));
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
  json["last_alert"] = brief_json(last_alert);
  json["open"] = source.open;
  json.update(masks_json(in_effect({source.ignore, source.zones}, history.masks())));
  json["drawn"] = masks_json(history.masks());
  json["drawn_revision"] = history.masks_revision();
  json["drawn_problem"] = text_or_null(fault_of({source.ignore, source.zones}, history.masks()));
  const WallTime now = wall_time();
  const std::optional<WallTime> wakes = history.snoozed_until(now);
  json["snoozed_until"] = wakes ? Json(format_timestamp(*wakes)) : Json();
  json["schedule"] = schedule_json(history.schedule());
  json["quiet"] = history.is_quiet(now);
  return json;
}

Json health_json(const SiteHealth& health) {
  Json sinks = Json::array();
  for (const SinkReport& sink : health.sinks) {
    sinks.push_back({{"name", sink.name},
                     {"backlog", sink.backlog},
                     {"delivered", sink.delivered},
                     {"failures", sink.failures},
                     {"problem", text_or_null(scrub(sink.problem))},
                     {"set_aside", sink.set_aside}});
  }
  return {{"ready", health.ready},
          {"advancing", health.advancing},
          {"reload_error", text_or_null(health.reload_error)},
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

// The records go out byte for byte as they were logged, so pages are put together as text.
template <class Write>
std::string page_document(const AlertPage& page, const std::string& name, const Write& write) {
  std::string rows;
  for (const Incident& row : page.rows) rows.append(rows.empty() ? "" : ",") += write(row);
  const std::string older = page.older ? '"' + std::to_string(*page.older) + '"' : "null";
  return R"({"total":)" + std::to_string(page.total) + R"(,"older":)" + older +
         R"(,"last_event_id":")" + std::to_string(page.end) + R"(",")" + name + R"(":[)" + rows +
         "]}";
}

}  // namespace

std::string status_document(const Site& site, const Roster& roster, bool has_token, Acting acting) {
  constexpr std::array kActingNames{"off", "locked", "allowed"};
  const SiteHealth health = site.health();
  Json json{{"version", TOPOWATCH_VERSION},
            {"token_required", has_token},
            {"actions", kActingNames[static_cast<std::size_t>(acting)]},
            {"utc_offset_minutes", utc_offset_minutes(wall_time())},
            {"cluster", nullptr}};
  json.update(health_json(health));
  json.update(roster_json(roster, site.store().sources()));
  if (health.clustered) {
    Json others = Json::object();
    for (const auto& [name, other] : site.other_workers()) others[name] = health_json(other);
    json["cluster"] = {{"connected", health.cluster_connected}, {"others", std::move(others)}};
  }
  return json_line(json);
}

std::string sources_document(const std::vector<SourceReport>& sources, Store& store,
                             const Historian& historian) {
  Json json = Json::array();
  for (const SourceReport& source : sources) {
    json.push_back(source_json(source, store.newest(source.name).value_or(Alert{}),
                               *store.actions().of(source.name)));
    const Historian::Details details = historian.details_of(source.name);
    json.back()["site"] = text_or_null(details.site);
    json.back()["reference"] = text_or_null(std::string(details.reference));
    json.back().update(inspection_json(details.inspection));
  }
  return json_line(json);
}

std::string history_document(const CameraHistory& history, WallTime since, WallTime until) {
  const std::string hours = joined(history.hours(since, until), ",");
  std::vector<std::string> days = history.days();
  const std::string first = format_local_timestamp(since).substr(0, 10),
                    last = format_local_timestamp(until).substr(0, 10);
  std::erase_if(days,
                [&](const std::string& day) { return day < first || day.substr(0, 10) > last; });
  return R"({"pictures":)" + json_line(days) + R"(,"hours":[)" + hours + "]}";
}

std::string view_document(const DetectorView& view) {
  Json json;
  for (const char* list : {"evidence", "posterior", "drivers"}) json[list] = Json::array();
  for (const auto& [seconds, evidence] : view.evidence) {
    json["evidence"].push_back({seconds, finite(evidence)});
  }
  for (const auto& [frame, mass] : view.posterior) {
    json["posterior"].push_back({frame, finite(mass)});
  }
  for (const Driver& driver : view.drivers) {
    json["drivers"].push_back({{"feature", driver.feature},
                               {"snr", finite(driver.snr)},
                               {"direction", driver.rose ? "up" : "down"}});
  }
  json["diagrams"] = Json::array({diagram_json(view.diagrams[0]), diagram_json(view.diagrams[1])});
  return json_line(json);
}

std::string features_document(const std::vector<std::string>& names) {
  Json json = Json::object();
  for (const std::string& name : names) json[name] = describe_driver(name);
  return json_line(json);
}

std::string alerts_document(const AlertPage& page) {
  return page_document(page, "alerts", [](const Incident& row) { return row.start.line; });
}

std::string incidents_document(const AlertPage& page, const ActionStore& actions) {
  return page_document(page, "incidents",
                       [&](const Incident& row) { return incident_document(row, actions); });
}

std::string incident_document(const Incident& incident, const ActionStore& actions,
                              const std::map<std::string, std::string>& links) {
  const auto history = actions.of(incident.start.source);
  const Action* verdict = history->in_force(ActionType::verdict, incident.start.id);
  Json json{{"open", incident.is_open()}, {"verdict", nullptr}};
  if (verdict) json["verdict"] = verdict->real ? "real" : "false";
  for (const auto& [name, id] : links) json[name] = text_or_null(id);
  std::string text = json_line(json);
  text.back() = ',';
  return text + R"("start":)" + incident.start.line + R"(,"end":)" +
         (incident.end ? incident.end->line : "null") + "}";
}

std::string error_document(const std::string& message) { return json_line({{"error", message}}); }

}  // namespace topowatch::http
