#include "daemon/site/history/site_report.hpp"

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "base/file.hpp"
#include "daemon/site/history/camera_history.hpp"
#include "daemon/store/actions/action.hpp"
#include "daemon/store/incident.hpp"

namespace topowatch {
namespace {

constexpr std::chrono::days kUsualReportSpan{30};

// Reads each source's last line directly, since ActionStore would write to the daemon's file.
std::map<std::string, ActionHistory> recorded_actions(const std::filesystem::path& state_dir) {
  std::map<std::string, ActionHistory> histories;
  std::istringstream lines(read_if_present(state_dir / "actions.jsonl").value_or(""));
  for (std::string line; std::getline(lines, line);) {
    try {
      const ActionHistory history = decode_history(line);
      histories[history.source] = history;
    } catch (const std::exception&) {
      continue;  // it is being written, or the daemon has told of the damage
    }
  }
  return histories;
}

// By source, and oldest first. The log is followed by the store's own rule.
std::map<std::string, std::vector<ReportedIncident>> recorded_incidents(const StatePlace& place) {
  std::map<std::string, ActionHistory> actions = recorded_actions(place.state_dir);
  std::map<std::string, std::vector<ReportedIncident>> found;
  const auto add = [&](const Incident& incident) {
    const Alert& start = incident.start;
    const Action* verdict = actions[start.source].in_force(ActionType::verdict, start.id);
    if (start.kind == "object" || start.kind == "lighting" || (verdict && !verdict->real)) return;
    const char* outage = start.type == kSourceFrozen ? "frozen" : "lost";
    ReportedIncident& one = found[start.source].emplace_back(
        ReportedIncident{start.is_health() ? outage : start.kind, start.began()});
    if (!incident.end) return;
    one.ended = std::max(one.began, incident.end->began());
    one.mended = incident.end->closed.empty();
  };
  std::map<std::string, std::vector<Incident>> open;
  visit_log(place.clustered ? site_folder(place.state_dir) : place.state_dir, {},
            [&](const LoggedAlert& alert) {
              const std::optional<Incident> incident = follow_alert(open[alert.source], alert);
              if (incident && !incident->is_open()) add(*incident);
            });
  for (const auto& [source, incidents] : open) {
    std::ranges::for_each(incidents, add);
    std::ranges::stable_sort(found[source], {}, &ReportedIncident::began);
  }
  return found;
}

// Divides the span into healthy, faulty, lost and unwatched time. The journal says when the source
// was watched, and the incidents what was wrong with it.
void share_out_time(CameraRecord& camera, const std::vector<PresenceSpan>& presences,
                    TimeSpan whole) {
  enum Layer { kHeld, kWatched, kLost, kOutage, kFault, kLayers };
  struct Edge {
    std::int64_t time;
    Layer layer;
    int step;
  };
  std::vector<Edge> edges{{whole.end, kHeld, 0}};
  const auto add = [&](TimeSpan span, Layer layer) {
    edges.push_back({std::clamp(span.begin, whole.begin, whole.end), layer, 1});
    edges.push_back({std::clamp(span.end, whole.begin, whole.end), layer, -1});
  };
  for (const PresenceSpan& span : presences) {
    if (span.presence != Presence::absent) add(span, kHeld);
    if (span.presence == Presence::watched) add(span, kWatched);
    if (span.presence == Presence::lost) add(span, kLost);
  }
  for (const ReportedIncident& one : camera.incidents) {
    add({to_milliseconds(one.began), one.ended ? to_milliseconds(*one.ended) : whole.end},
        one.kind == "lost" || one.kind == "frozen" ? kOutage : kFault);
  }
  std::ranges::sort(edges, {}, &Edge::time);
  auto& [healthy, faulty, lost, unwatched] = camera.milliseconds;
  std::array<int, kLayers> depth{};
  std::int64_t from = whole.begin;
  for (const Edge& edge : edges) {
    std::int64_t* sum = &unwatched;
    if (depth[kWatched] > 0) sum = depth[kFault] > 0 ? &faulty : &healthy;
    if (depth[kLost] > 0 || (depth[kHeld] > 0 && depth[kOutage] > 0)) sum = &lost;
    *sum += edge.time - std::exchange(from, edge.time);
    depth[edge.layer] += edge.step;
  }
}

}  // namespace

std::optional<double> CameraRecord::mean_seconds_to_mend() const {
  Seconds sum{};
  int count = 0;
  for (const ReportedIncident& one : incidents) {
    if (!one.mended || !one.ended) continue;
    sum += *one.ended - one.began;
    ++count;
  }
  return count > 0 ? std::optional(sum.count() / count) : std::nullopt;
}

SiteReport make_report(const ReportRequest& request) {
  const std::filesystem::path& state_dir = request.place.state_dir;
  SiteReport report{.request = request, .until = request.until.value_or(wall_time())};
  report.since = request.since.value_or(report.until - kUsualReportSpan);
  if (report.since >= report.until)
    throw std::invalid_argument("the report must begin before it ends; check 'since' and 'until'");
  sources_at(request.roster, request.sites);  // refuses an unknown site
  auto presences = read_states(history_folder(state_dir));
  auto incidents = recorded_incidents(request.place);
  for (const RosterEntry& source : request.roster) {
    if (!request.sites.empty() && std::ranges::count(request.sites, source.site) == 0) continue;
    CameraRecord& camera = report.cameras.emplace_back(CameraRecord{source.name, source.site});
    for (ReportedIncident& one : incidents[source.name]) {
      if (one.began >= report.until || (one.ended && *one.ended < report.since)) continue;
      if (one.ended > report.until) one.ended.reset();
      camera.incidents.push_back(std::move(one));
    }
    share_out_time(camera, presences[safe_file_name(source.name)],
                   {to_milliseconds(report.since), to_milliseconds(report.until)});
    for (std::string& line :
         CameraHistory(state_dir, camera.source).hours(report.since, report.until, 1))
      camera.last_hour = std::move(line);
  }
  return report;
}

}  // namespace topowatch
