#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/guarded.hpp"
#include "config/config.hpp"
#include "daemon/site/alert_writer.hpp"
#include "pipeline/monitor/monitor.hpp"

namespace topowatch {

constexpr bool has_ended(SourceState state) {
  return state == SourceState::ended || state == SourceState::failed;
}

struct SourceReport {
  std::string name;
  Profile profile = Profile::camera;
  Masks masks;  // as configured, without those that were drawn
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
  bool advancing = false;  // the service loop and the thread pool make progress
  bool clustered = false;
  bool cluster_connected = false;     // this worker's lease is being renewed
  std::int64_t unwritten_alerts = 0;  // waiting for room on the disk
  std::vector<SinkReport> sinks;
  std::string reload_error;  // why the last reload failed, if it did
};

enum class LessonResult { refused, done, nothing_to_unlearn };

struct SiteOptions {
  std::filesystem::path state_dir;
  int threads = 0;             // that analyse frames; 0: one per core
  double stall_seconds = 120;  // work that waits this long without progress is stuck
  std::function<std::vector<SinkReport>()> sinks;  // for health(); optional
  // A source has ended, so tick() should come soon. From any thread.
  std::function<void()> on_news = [] {};
};

class RunningSource;

// The sources that a daemon watches. Their events become alerts in the store, and their pictures
// and baselines go to the state folder. A cluster's worker overrides the virtual members, to share
// the sources with the other workers and to answer for theirs too. Safe from any thread.
class Site {
 public:
  Site(SiteOptions options, Store& store);
  virtual ~Site();  // stops the sources and keeps their last baselines, within a second

  // At the start and after each reload. A source whose options are unchanged runs on, unless it has
  // failed. Any other starts again, from the baseline that it had.
  virtual void configure(const Config& config);

  // What the page and the API show. These may block briefly, and give nothing for unknown names.
  [[nodiscard]] virtual SiteHealth health() const;
  // By name. Each has its own configuration file, disk and sinks.
  [[nodiscard]] virtual std::map<std::string, SiteHealth> other_workers() const { return {}; }
  [[nodiscard]] virtual std::vector<SourceReport> sources() const { return own_sources(); }
  // Also tells the source that someone is looking, for whom every frame is worth decoding.
  [[nodiscard]] virtual std::optional<DetectorView> view(const std::string& source);
  [[nodiscard]] virtual std::optional<std::string> latest_jpeg(const std::string& source);
  // `path` is as an alert's "pictures" or "clip" gives it.
  [[nodiscard]] virtual std::optional<std::string> alert_file(const std::string& path);

  // The two steps of perform(). The source's detector learns from an accepted view or a false
  // verdict, or unlearns one that is undone.
  virtual LessonResult teach(const Action& action);
  // Records a change to the source's history, or throws std::runtime_error.
  virtual void amend(const std::string& source, const HistoryEdit& edit) {
    store_.actions().amend(source, edit);
  }

  // The rest concerns only the sources that run in this process.
  [[nodiscard]] std::vector<SourceReport> own_sources() const;
  // Does not wait for the source to open. Its name must not be running.
  void start(Assignment assignment);
  // Stops these sources together, waits, and gives the last baseline of each that has one.
  std::map<std::string, std::string> stop(const std::vector<std::string>& names);
  // The sources that have failed, or run otherwise than `configured` has it.
  [[nodiscard]] std::vector<std::string> outdated(
      const std::vector<MonitorOptions>& configured) const;

  // Called by the service loop about once a second. `advancing` lapses without it.
  void tick();
  [[nodiscard]] bool advancing() const;  // as health() has it, without touching the disk
  void set_ready(bool ready) { ready_ = ready; }
  void set_reload_error(std::string error) { reload_error_.set(std::move(error)); }
  [[nodiscard]] Store& store() const { return store_; }
  [[nodiscard]] AlertWriter& writer() { return writer_; }

 private:
  [[nodiscard]] std::shared_ptr<RunningSource> find(const std::string& name) const;
  std::map<std::string, std::string> stop_and_save(const std::vector<std::string>& names);
  void save_baseline(const std::string& source, const std::string& baseline);

  const SiteOptions options_;
  Store& store_;
  AlertWriter writer_{options_.state_dir, store_};
  BaselineStore baselines_{options_.state_dir};
  FailureReporter carrying_over_{"moving a renamed source's actions", "reload to try again"};
  Guarded<std::string> reload_error_;
  std::atomic<bool> ready_ = false, pool_asked_ = false;
  std::atomic<Clock::time_point> slowest_advanced_ = Clock::now(), pool_answered_ = Clock::now();
  ThreadPool pool_{options_.threads};
  Guarded<std::map<std::string, std::shared_ptr<RunningSource>>> running_;
};

// Every action goes through these, whoever asks for it: it is checked, recorded, and taught to the
// source's detector if it concerns that. Both return the action as recorded, or throw
// ActionRefused.
Action perform(Site& site, Action action);
Action undo(Site& site, const std::string& id);

}  // namespace topowatch
