#include "core/detector/lab/series_watch.hpp"

#include <algorithm>
#include <utility>

#include "core/detector/lab/tuning.hpp"
#include "core/steps/agreement.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kBaselineSize = 32;

// The observation whose removal leaves the smallest gap in time.
Observations::iterator most_crowded(Observations& observations) {
  const auto hole = [](auto at) { return at[1]->clock - at[-1]->clock; };
  auto best = observations.begin() + 1;
  for (auto at = best; at + 1 != observations.end(); ++at) {
    if (hole(at) < hole(best)) best = at;
  }
  return best;
}

// Of the rows since a change, the first may still be on their way to the new scene, and the last
// already back at the old one.
Observations settled(const Observations& changed) {
  return {changed.begin() + std::ssize(changed) / 4, changed.end() - std::ssize(changed) / 7};
}

// Widens the margins while the baseline is too young to show the scene's whole usual range.
double margin_factor_of(const Observations& baseline) {
  const double holds = std::max(baseline.back()->clock - baseline.front()->clock, 1.0);
  return 1 + lab::kYoungBaselineMargin / (holds * holds);
}

// A drift has no one moment, so its posterior is even over its rows of this run.
void spread_over(Observations rows, Change& change) {
  std::erase_if(rows, [](const auto& row) { return row->frame < 0; });
  change.shape = Shape::drift;
  change.frame = rows.front()->frame;
  change.seconds = rows.front()->seconds;
  change.during_gap = rows.front()->after_gap;
  change.interval = {change.frame, change.detected_frame};
  change.probability = 1 / static_cast<double>(rows.size());
  change.posterior.clear();
  for (const auto& row : rows) change.posterior.emplace_back(row->frame, change.probability);
}

}  // namespace

void SlidingBuffer::add(std::shared_ptr<const Observation> observation, bool undecided) {
  const double now = observation->clock;
  history_.push_back(observation);
  if (history_.size() > lab::kHistoryRows) history_.pop_front();
  if (!learnt_) {
    settle(std::move(observation));
    learnt_ = now - baseline_.front()->clock >= 1;
    return;
  }
  waiting_.push_back(std::move(observation));
  while (now - waiting_.front()->clock > lab::kWindowHolds + lab::kTransitionHolds) {
    if (!undecided) settle(std::move(waiting_.front()));
    waiting_.pop_front();
  }
}

void SlidingBuffer::settle(std::shared_ptr<const Observation> observation) {
  const double oldest = observation->clock - lab::kBaselineHolds;
  baseline_.push_back(std::move(observation));
  std::erase_if(baseline_, [&](const auto& kept) { return kept->clock < oldest; });
  if (baseline_.size() > kBaselineSize) baseline_.erase(most_crowded(baseline_));
}

void SlidingBuffer::rebase(const Observations& baseline, const Observations& history) {
  baseline_ = spread_evenly(baseline, kBaselineSize);
  history_.assign(history.begin(), history.end());
  waiting_.clear();
  learnt_ = !baseline_.empty();
}

Observations SlidingBuffer::window(double holds) const {
  if (waiting_.empty()) return {};
  const double start = waiting_.back()->clock - holds;
  if (baseline_.back()->clock > start) return {};
  const auto first =
      std::ranges::find_if(waiting_, [&](const auto& waiting) { return waiting->clock > start; });
  return {first, waiting_.end()};
}

Observations SlidingBuffer::latest(std::size_t count) const {
  return {history_.end() - std::min(count, history_.size()), history_.end()};
}

int SlidingBuffer::rows_within(double holds) const {
  const auto older = std::find_if(history_.rbegin(), history_.rend(), [&](const auto& row) {
    return row->frame < 0 || row->clock <= history_.back()->clock - holds;
  });
  return static_cast<int>(older - history_.rbegin());
}

SeriesWatch::SeriesWatch(const DetectorOptions& options)
    : options_(options),
      names_(feature_names(options.embedding)),
      kinds_(feature_kinds(options.embedding)),
      ranks_(names_.size(), options.false_alarm_frames) {}

std::optional<SeriesChange> SeriesWatch::push(Observation observation) {
  ranks_.add(observation.features);
  buffer_.add(std::make_shared<const Observation>(std::move(observation)), rows_of_alarm_ > 0);
  if (rows_of_drift_ > 0) --rows_of_drift_;
  const Observations window = buffer_.window(lab::kWindowHolds);
  tested_ |= !window.empty();
  const StepEvidence alarm = window.empty() ? StepEvidence{} : test_levels(window);
  evidence_ = alarm.evidence * options_.sensitivity;
  rows_of_alarm_ = evidence_ >= 1 ? rows_of_alarm_ + 1 : 0;
  if (rows_of_alarm_ > 0) {
    if (rows_of_alarm_ % lab::kRowsBetweenTests != 0) return std::nullopt;
    return confirm_alarm(alarm);
  }
  if (!tested_ || ++rows_since_step_test_ < lab::kRowsBetweenTests) return std::nullopt;
  rows_since_step_test_ = 0;
  const int age =
      std::max(rows_per_hold() + lab::kRowsBetweenTests / 2, step_tests::kRowsBesideStep);
  if (!may_have_stepped(table_of(buffer_.latest(lab::kStepRows)), age)) return std::nullopt;
  return conclude_step(scan_steps());
}

void SeriesWatch::restore(const Observations& baseline, const Observations& history) {
  buffer_.rebase(baseline, history);
  for (const auto& observation : history) ranks_.add(observation->features);
}

int SeriesWatch::rows_per_hold() const { return buffer_.rows_within(1); }

StepEvidence SeriesWatch::test_levels(const Observations& window) const {
  std::vector<double> shifts = band_shifts(table_of(buffer_.baseline()), table_of(window), kinds_);
  StepEvidence bands{agreed_shift(shifts) / margin_factor_of(buffer_.baseline()), "topology",
                     window.size(), std::move(shifts)};
  StepEvidence ranks = ranks_.test(rows_per_hold());
  return bands.evidence > ranks.evidence ? bands : ranks;
}

StepScan SeriesWatch::scan_steps() const {
  return {table_of(buffer_.latest(lab::kStepRows)), scene_votes_of(names_)};
}

Location SeriesWatch::locate(const StepEvidence& alarm) const {
  return locate_balanced({.rows = buffer_.latest(3 * alarm.age),
                          .names = names_,
                          .shifts = alarm.shifts,
                          .prior = options_.beta_prior,
                          .seed = options_.seed},
                         alarm.age);
}

// While a scene drifts, some feature always looks like a step. So the alarm is then reported as a
// drift, unless enough features agree on a step.
std::optional<SeriesChange> SeriesWatch::confirm_alarm(const StepEvidence& alarm) {
  const StepScan scan = scan_steps();
  if (scan.cycles()) return conclude_step(scan);
  const std::size_t drift = scan.age_of_drift();
  if (drift == 0) return conclude(alarm, locate(alarm));
  if (std::optional<SeriesChange> step = conclude_step(scan)) return step;
  if (rows_of_alarm_ < lab::kRowsToTellDriftBy) return std::nullopt;

  Location location = locate(alarm);
  spread_over(buffer_.latest(drift), location.change);
  const bool known = rows_of_drift_ > 0;
  SeriesChange change = conclude(alarm, std::move(location));
  return known ? std::nullopt : std::optional(std::move(change));
}

std::optional<SeriesChange> SeriesWatch::conclude_step(const StepScan& scan) {
  const StepEvidence step = scan.newest_step(rows_per_hold(), options_.false_alarm_frames);
  if (step.evidence * options_.sensitivity < 1) return std::nullopt;
  return conclude(step, locate(step));
}

SeriesChange SeriesWatch::conclude(const StepEvidence& alarm, Location location) {
  SeriesChange found{std::move(location.change), buffer_.baseline(),
                     settled(buffer_.latest(location.age))};
  found.change.evidence = evidence_ = alarm.evidence * options_.sensitivity;
  found.change.test = alarm.test;
  while (found.before.size() > 1 && found.before.back()->frame >= found.change.frame)
    found.before.pop_back();

  const Observations since = buffer_.latest(location.age - location.age / 4);
  ranks_.start_anew(std::max(location.age, alarm.age));
  for (const auto& observation : since) ranks_.add(observation->features);
  // A drift's rows are kept, so that a later step can be told from its trend.
  const bool drift = found.change.shape == Shape::drift;
  buffer_.rebase(found.after, drift ? buffer_.latest(lab::kHistoryRows) : since);
  if (drift) rows_of_drift_ = step_tests::kReferenceRows;
  rows_of_alarm_ = 0;
  return found;
}

}  // namespace topowatch
