#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/store/actions/action.hpp"
#include "daemon/store/store.hpp"
#include "pipeline/monitor/monitor.hpp"

namespace topowatch {

constexpr bool has_ended(SourceState state) {
  return state == SourceState::ended || state == SourceState::failed;
}

struct SourceReport {
  std::string name;
  Profile profile = Profile::camera;
  std::vector<Polygon> ignore;  // as configured, without those that were drawn
  std::vector<Zone> zones;
  MonitorStatus status;
  std::vector<std::string> open;  // an id for each of its changes that has not ended
  bool in_outage = false;
  std::int64_t alerts = 0;            // since the daemon started
  std::optional<std::string> worker;  // in a cluster, who holds it
  bool remote = false;                // in a cluster, not running in this process

  // Fills `open` and `in_outage` from the store, which knows them before the first picture.
  void set_open(const std::vector<Incident>& incidents) {
    for (const Incident& incident : incidents) {
      const Alert& latest = incident.active.front();
      in_outage |= latest.is_health();
      if (!latest.is_health()) open.push_back(latest.id);
      if (latest.is_health() && status.problem.empty()) status.problem = latest.summary;
    }
  }
};

struct SinkReport {
  std::string name;
  std::int64_t backlog = 0, delivered = 0, failures = 0;
  std::string problem;         // the last failure, while it keeps failing
  std::int64_t set_aside = 0;  // alerts that it has refused for good
};

struct SiteHealth {
  bool ready = false;      // started, and not stopping
  bool advancing = false;  // the service loop and the workers make progress
  bool clustered = false;
  bool cluster_connected = false;     // this worker's lease is being renewed
  std::int64_t unwritten_alerts = 0;  // waiting for room on the disk
  std::vector<SinkReport> sinks;
  std::string reload_error;  // why the last reload failed, if it did
};

enum class LessonResult { refused, done, nothing_to_unlearn };

// All that the HTTP server may know: one daemon, or a whole cluster. Safe from any thread.
// The calls that name a source or a picture may block briefly, and give nothing for unknown names.
class Site {
 public:
  virtual ~Site() = default;

  [[nodiscard]] virtual SiteHealth health() const = 0;
  // By name. Each has its own configuration file, disk and sinks. May block briefly.
  [[nodiscard]] virtual std::map<std::string, SiteHealth> other_workers() const { return {}; }
  [[nodiscard]] virtual std::vector<SourceReport> sources() const = 0;
  [[nodiscard]] virtual Store& store() const = 0;
  // Also tells the source that someone is looking, for whom every frame is worth decoding.
  [[nodiscard]] virtual std::optional<DetectorView> view(const std::string& source) = 0;
  [[nodiscard]] virtual std::optional<std::string> latest_jpeg(const std::string& source) = 0;
  // `path` is as an alert's "pictures" or "clip" gives it.
  [[nodiscard]] virtual std::optional<std::string> alert_file(const std::string& path) = 0;

  // The two steps of perform(). The source's detector learns from an accepted view or a false
  // verdict, or unlearns one that is undone.
  virtual LessonResult teach(const Action& action) = 0;
  // Records a change to the source's history, or throws std::runtime_error.
  virtual void amend(const std::string& source, const HistoryEdit& edit) = 0;
};

// Every action goes through these, whoever asks for it: it is checked, recorded, and taught to the
// source's detector if it concerns that. Both return the action as recorded, or throw
// ActionRefused.
Action perform(Site& site, Action action);
Action undo(Site& site, const std::string& id);

}  // namespace topowatch
