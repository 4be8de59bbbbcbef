#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "core/detector/detector.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/event.hpp"
#include "pipeline/monitor/monitor_options.hpp"
#include "pipeline/monitor/picture_history.hpp"
#include "pipeline/monitor/sample_feed.hpp"

namespace topowatch {

// What a detector said after its latest sample or lesson.
struct DetectorStatus {
  bool watching = false, suspicious = false;
  bool judged = false;  // ever
  double evidence = 0;
  std::string problem;
  std::vector<OpenChange> open;
};

// Feeds one source's detector. Each change goes to the hooks as an event with its pictures and
// clip, followed by the baseline that includes it.
class DetectorRunner {
 public:
  using Lesson = std::function<std::vector<Change>(ChangeDetector&)>;
  // Called with the time at which a sample was read, after its analysis and before its changes go
  // out.
  using OnAnalysed = std::function<void(Clock::time_point read_at)>;

  DetectorRunner(const MonitorOptions& options, const MonitorHooks& hooks, std::string baseline,
                 OnAnalysed on_analysed);

  // One thread at a time.
  void prepare(bool live);
  void process(QueuedSample item, bool overloaded, const std::stop_token& stop);
  void flush();
  void teach(const Lesson& lesson);
  [[nodiscard]] std::string baseline();
  [[nodiscard]] bool live() const { return live_; }
  [[nodiscard]] SampleFeed& feed() { return feed_; }

  // Safe from any thread.
  void add_piece(RecordingPiece piece);
  [[nodiscard]] DetectorStatus status() const;
  [[nodiscard]] DetectorView view();
  [[nodiscard]] std::vector<std::string> dismissible();

 private:
  std::unique_ptr<ChangeDetector> make_detector();
  std::vector<Change> apply(const Lesson& step);
  void analyse(QueuedSample item);
  void publish(std::vector<Change> changes);
  void find_piece(SceneChanged& changed) const;
  void offer_baseline(bool changed);

  const MonitorOptions& options_;
  const MonitorHooks& hooks_;
  OnAnalysed on_analysed_;
  std::optional<std::string> inherited_baseline_;  // until the first sample
  std::optional<Clock::time_point> baseline_offered_at_;
  PictureHistory history_;
  std::map<std::int64_t, WallTime> taken_;  // by frame, of the latest samples that tell
  SampleFeed feed_{options_};
  bool live_ = false;

  std::mutex detector_mutex_;
  std::unique_ptr<ChangeDetector> detector_ = make_detector();

  // Separate from the detector's lock, so that asking for the status never waits for an analysis.
  mutable std::mutex mutex_;
  DetectorStatus status_;
  std::vector<RecordingPiece> pieces_;
};

}  // namespace topowatch
