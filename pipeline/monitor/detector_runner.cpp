#include "pipeline/monitor/detector_runner.hpp"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <iterator>
#include <span>
#include <utility>

#include "base/encoding.hpp"

namespace topowatch {
namespace {

constexpr std::chrono::seconds kBaselineInterval{60};
constexpr std::size_t kDatedSamples = 10'000;

}  // namespace

DetectorRunner::DetectorRunner(const MonitorOptions& options, const MonitorHooks& hooks,
                               std::string baseline, OnAnalysed on_analysed)
    : options_(options),
      hooks_(hooks),
      on_analysed_(std::move(on_analysed)),
      inherited_baseline_(std::move(baseline)) {}

std::unique_ptr<ChangeDetector> DetectorRunner::make_detector() {
  return std::make_unique<ChangeDetector>(
      options_.detector,
      [this](std::int64_t after, std::int64_t before) { return feed_.replay(after, before); });
}

// Every step that can change the detector goes through here, so the status is never stale.
std::vector<Change> DetectorRunner::apply(const Lesson& step) {
  const std::scoped_lock detecting(detector_mutex_);
  std::vector<Change> changes = step(*detector_);
  const std::scoped_lock lock(mutex_);
  status_ = {.watching = detector_->watching(),
             .suspicious = detector_->suspicious(),
             .judged = status_.judged || detector_->judged(),
             .evidence = detector_->evidence(),
             .problem = detector_->problem(),
             .open = detector_->open()};
  return changes;
}

// A recording starts from its own first frame each time, so that it gives the same alerts.
void DetectorRunner::prepare(bool live) {
  if (std::exchange(live_, live) == live) return;
  {
    const std::scoped_lock detecting(detector_mutex_);
    detector_ = make_detector();
  }
  const std::string saved = inherited_baseline_.value_or("");
  bool refused = false;
  apply([&](ChangeDetector& detector) {
    if (live) detector.set_run_id(random_word());
    refused = live && !saved.empty() && !detector.restore_baseline(saved);
    return std::vector<Change>();
  });
  if (refused && hooks_.on_baseline_refused) hooks_.on_baseline_refused();
}

void DetectorRunner::process(QueuedSample item, bool overloaded, const std::stop_token& stop) {
  feed_.load(std::move(item), overloaded);
  while (std::optional<QueuedSample> next = feed_.next(status_.suspicious)) {
    analyse(std::move(*next));
    if (stop.stop_requested()) return;
  }
}

void DetectorRunner::analyse(QueuedSample item) {
  prepare(item.live);
  inherited_baseline_.reset();
  if (item.taken) taken_[item.sample.frame] = *item.taken;
  if (taken_.size() > kDatedSamples) taken_.erase(taken_.begin());
  std::vector<Change> changes = apply([&](ChangeDetector& detector) {
    if (item.after_gap) detector.note_gap();
    std::vector<Change> found = detector.push(item.sample);
    history_.add(item.sample.frame, std::move(item.preview), detector.look_back());
    return found;
  });
  on_analysed_(item.queued_at);
  const bool changed = !changes.empty();
  publish(std::move(changes));
  offer_baseline(changed);
}

void DetectorRunner::flush() { publish(apply(&ChangeDetector::flush)); }

void DetectorRunner::teach(const Lesson& lesson) {
  publish(apply(lesson));
  if (live_) inherited_baseline_.reset();
  offer_baseline(true);
}

void DetectorRunner::publish(std::vector<Change> changes) {
  if (!hooks_.on_event) return;
  for (auto next = changes.begin(); next != changes.end(); ++next) {
    std::vector<OpenChange> open;
    for (const Change& change : std::span(next, changes.end())) {
      if (!change.ends.empty()) open.push_back({change.ends, change.kind, change.zone});
    }
    std::ranges::move(status().open, std::back_inserter(open));
    feed_.widen_date(*next);
    SceneChanged changed = history_.illustrate(std::move(*next));
    changed.open = std::move(open);
    if (const auto date = taken_.lower_bound(changed.change.frame); date != taken_.end())
      changed.taken = date->second;
    changed.clip = feed_.clip(changed.change);
    // A folder of stills and the demo have no video to cut, and a slow change outlasts the ring.
    if (!changed.clip && options_.clips && options_.detector.profile == Profile::camera)
      changed.clip = history_.time_lapse(changed.change);
    find_piece(changed);
    hooks_.on_event({options_.name, wall_time(), std::move(changed), live_});
  }
}

void DetectorRunner::find_piece(SceneChanged& changed) const {
  const std::scoped_lock lock(mutex_);
  for (const RecordingPiece& piece : pieces_) {
    if (piece.start.index > changed.change.frame) break;
    changed.file = piece.file;
    changed.file_seconds = std::max(0.0, changed.change.seconds - piece.start.seconds);
  }
}

void DetectorRunner::offer_baseline(bool changed) {
  if (!live_ || !hooks_.on_baseline) return;
  const Clock::time_point now = Clock::now();
  if (changed) baseline_offered_at_.reset();
  if (baseline_offered_at_ && now - *baseline_offered_at_ < kBaselineInterval) return;
  if (!changed && !status_.watching) return;
  // A baseline that is still being learnt after a change is offered again when it is complete.
  if (status_.watching) baseline_offered_at_ = now;
  if (const std::string saved = baseline(); !saved.empty()) hooks_.on_baseline(saved);
}

std::string DetectorRunner::baseline() {
  if (inherited_baseline_) return *inherited_baseline_;
  const std::scoped_lock detecting(detector_mutex_);
  return live_ ? detector_->save_baseline() : std::string();
}

void DetectorRunner::add_piece(RecordingPiece piece) {
  const std::scoped_lock lock(mutex_);
  pieces_.push_back(std::move(piece));
}

DetectorStatus DetectorRunner::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

DetectorView DetectorRunner::view() {
  const std::scoped_lock detecting(detector_mutex_);
  return detector_->view();
}

std::vector<std::string> DetectorRunner::dismissible() {
  const std::scoped_lock detecting(detector_mutex_);
  return detector_->dismissible();
}

}  // namespace topowatch
