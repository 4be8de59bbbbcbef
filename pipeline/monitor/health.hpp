#pragma once

#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/clock.hpp"
#include "pipeline/monitor/event.hpp"
#include "pipeline/monitor/freeze_watch.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// The one rule of a source's health: if it has had no frame judged for longer than is normal for
// it, an alert names the cause, and it is reconnected. Every outage begins and ends here, so that a
// link that flaps can be told in one alert. Not locked: the monitor does that.
class SourceHealth {
 public:
  explicit SourceHealth(const MonitorOptions& options) : options_(options) {}

  // From the reader. A recording is not `endless`, and has no health.
  void note_connecting(bool endless);
  void note_connected(bool endless);
  void note_frame(std::optional<double> source_period);
  // Packets keep coming, and are not decoded because the next key frame will do.
  void note_passed_over();
  void note_stillness(const Stillness& stillness);
  void note_failure(const std::string& reason);
  // The detector has seen a sample that was read at `read_at`.
  void note_judged(Clock::time_point read_at);
  // Nothing can be judged, though the connection may stand.
  void lose(const std::string& reason);
  // Call about once a second. True if the source is to be reconnected.
  [[nodiscard]] bool check(bool samples_wait);

  [[nodiscard]] bool has_news() const { return !news_.empty(); }
  [[nodiscard]] std::vector<Event::What> take_news() { return std::exchange(news_, {}); }
  [[nodiscard]] bool endless() const { return endless_; }
  [[nodiscard]] bool lost() const { return outage_ && !outage_->frozen; }
  [[nodiscard]] bool frozen() const { return outage_ && outage_->frozen; }
  [[nodiscard]] std::string problem() const;
  // By how much the next judged frame is overdue.
  [[nodiscard]] double lateness_seconds() const;

 private:
  struct Outage {
    bool frozen = false;
    std::string reason;
    Clock::time_point noticed;
  };

  void begin_outage(bool is_frozen, const std::string& reason, Clock::time_point since);
  void report_outage();
  void end_outage();
  void follow_flapping();
  [[nodiscard]] double period_seconds() const;
  [[nodiscard]] std::string cause_of_silence(bool samples_wait) const;

  const MonitorOptions& options_;
  std::vector<Event::What> news_;
  bool endless_ = false;
  bool connected_ = false;
  std::optional<double> source_period_;
  Clock::time_point checked_ = Clock::now(), last_frame_ = checked_, last_judged_ = checked_;
  double passed_over_seconds_ = 0;  // since a frame was decoded
  double unjudged_seconds_ = 0;     // since a frame was judged, or a connection was begun

  std::optional<Outage> outage_;
  Clock::time_point down_since_, up_since_, failed_at_;
  std::optional<Clock::time_point> judged_since_;  // without a failure
  Clock::time_point retry_frozen_at_;
  std::deque<Clock::time_point> brief_outages_;  // when each of the latest began
  bool flapping_ = false;
};

}  // namespace topowatch
