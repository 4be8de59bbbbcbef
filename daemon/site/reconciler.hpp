#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "daemon/site/alert_writer.hpp"
#include "pipeline/monitor/monitor.hpp"

namespace topowatch {

// A lesson that was recorded, but that the baseline lacks, and the key of a change that it settled.
struct MissedLesson {
  std::string lesson, key;
};

// Decides what one run of a source's monitor adds to the log, so that each fault is logged once and
// ends once. The monitor knows what is wrong now and the store knows what was logged. They differ
// after a kill, a take-over or a change of settings. One thread at a time.
class Reconciler {
 public:
  // `assignment` has the masks and zones that are in effect.
  Reconciler(Store& store, AlertWriter& writer, Assignment assignment);

  // Logs the event, unless it tells the store nothing new.
  void take(const Event& event);
  // Logs the differences between monitor and store that no event reports. Call it now and then,
  // while none of the monitor's events is under way.
  std::vector<MissedLesson> reconcile(const MonitorStatus& status);

  // The id of the alert for the change that the detector calls `key`.
  std::string id_of(const std::string& key);
  // The changes that `undone` settled will be found again, and get their old picture of normal.
  void await_again(const Action& undone);
  // How many it has logged since the last call.
  std::int64_t take_count() { return std::exchange(alerts_, 0); }

 private:
  struct Progress {
    double seconds = 0;
    std::int64_t frames = 0;
  };
  using Pairs = std::map<std::string, Alert>;  // from the detector's keys

  void take_health(const Event& event);
  void take_change(const Event& event, const SceneChanged& changed);
  [[nodiscard]] bool is_news(const SceneChanged& changed, const std::string& id);
  void reconcile_outage(const MonitorStatus& status);
  std::optional<Alert> take_awaited(std::string_view kind, const std::string& zone);
  void close_unwatched();
  void close_unseen(const MonitorStatus& status, const Pairs& pairs);
  void reopen(const MonitorStatus& status, const OpenChange& change);
  Progress since_when(const std::string& difference, const MonitorStatus& status);
  bool has_lasted(const std::string& difference, const MonitorStatus& status, double seconds);

  const std::string& origin();
  void set_id_of(const std::string& key, const std::string& id);
  std::optional<Incident> open_outage();
  std::vector<Alert> active_changes();
  Pairs pair_up(const std::vector<OpenChange>& open);
  [[nodiscard]] std::optional<Closing> why_unwatched(const Alert& alert) const;
  [[nodiscard]] double seconds_to_decide(std::string_view kind) const;
  [[nodiscard]] std::string lesson_that_settled(const std::string& id) const;
  void log(const Event& event, AlertOptions options);
  void close(const Alert& active, const Closing& why);

  Store& store_;
  AlertWriter& writer_;
  const Assignment assignment_;
  const std::string& name_ = assignment_.options.name;
  const WallTime started_ = wall_time();

  bool recorded_ = false, settings_applied_ = false;
  std::optional<std::string> recording_origin_;
  std::optional<Event> outage_;  // the monitor's latest event of an outage that goes on
  // An alert's id usually follows from the detector's key. The latest exceptions are kept here, as
  // "KEY\nID" with the number of exceptions made since, counting itself.
  SavedNumbers aliases_ = store_.note("aliases/" + name_).value_or(SavedNumbers{});
  std::vector<Alert> awaited_;
  Clock::time_point awaited_until_;
  // Where the monitor and the store disagree, and how far the source had come when that began. The
  // second map is that of the previous call of reconcile().
  std::map<std::string, Progress> differences_, earlier_differences_;
  std::int64_t alerts_ = 0;
};

}  // namespace topowatch
