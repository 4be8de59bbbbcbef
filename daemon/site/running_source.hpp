#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>

#include "base/clock.hpp"
#include "daemon/site/reconciler.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

// Limits how often a source's baseline is saved. After a change or a lesson it always is. Other
// saves only refresh a slowly learnt scene, and share a budget of bytes a second.
class BaselinePacer {
 public:
  explicit BaselinePacer(std::size_t site_sources)
      : bytes_a_second_(
            std::min(kSourceBytesASecond, kSiteBytesASecond / static_cast<double>(site_sources))) {}

  // A change or a lesson. One baseline follows at once, and one when the new scene is learnt.
  void note_news() { owed_ = 2; }

  bool wants(std::size_t bytes, Clock::time_point now) {
    if (owed_ == 0 && Seconds(now - taken_).count() * bytes_a_second_ < static_cast<double>(bytes))
      return false;
    owed_ = std::max(owed_ - 1, 0);
    taken_ = now;
    return true;
  }

 private:
  static constexpr double kSourceBytesASecond = 1000;  // 600 kB every ten minutes
  static constexpr double kSiteBytesASecond = 2.4e6;   // what each NATS server then has to store

  double bytes_a_second_;
  int owed_ = 1;
  Clock::time_point taken_;
};

// What the sources of one process share.
struct SourceContext {
  Store& store;
  AlertWriter& writer;
  ThreadPool& pool;
  std::function<void()> on_end;
};

// One source's monitor, joined to the log. Safe from any thread, but for follow().
class RunningSource {
 public:
  RunningSource(Assignment assignment, SourceContext context);

  [[nodiscard]] const MonitorOptions& options() const { return assignment_.options; }
  // Calls a member of the monitor. This and report() give nothing once it has stopped.
  template <class Result, class Call>
  std::optional<Result> ask(Call call) const {
    const std::shared_lock lock(monitor_mutex_);
    return monitor_ ? std::optional<Result>(std::invoke(call, *monitor_)) : std::nullopt;
  }
  [[nodiscard]] std::optional<SourceReport> report() const;

  LessonResult teach(const Action& action);  // as Site's
  // The upkeep, from one thread: starts again if other masks are drawn, and logs what is new. Gives
  // when the analysis last advanced.
  Clock::time_point follow();

  void request_stop();
  // Waits, and gives the last baseline.
  std::string stop();

 private:
  void start_monitor(std::string baseline);
  std::string end_monitor();
  void follow_drawn_masks();
  void write(const Event& event);
  void offer(const std::string& baseline);
  bool dismiss(Monitor& monitor, const Action& verdict);
  void log_news(const MonitorStatus& status);

  Assignment assignment_;
  const std::string& name_ = assignment_.options.name;
  const SourceContext context_;
  std::atomic<std::int64_t> alerts_ = 0;

  std::mutex event_mutex_;
  std::optional<Reconciler> reconciler_;  // one for each monitor
  BaselinePacer pacer_{assignment_.site_sources};

  // Of follow(), which alone uses them.
  Masks drawn_ = context_.store.actions().of(name_)->masks();
  std::int64_t frames_analysed_ = 0;
  Clock::time_point advanced_ = Clock::now();
  std::size_t notes_logged_ = 0;
  bool end_logged_ = false;
  FailureReporter reconciling_{"reading the store", "what is open may be out of date"};

  // Callers of the monitor share this. stop() takes it alone, so the monitor ends there and then.
  mutable std::shared_mutex monitor_mutex_;
  std::unique_ptr<Monitor> monitor_;
};

}  // namespace topowatch
