#include "core/detector/lab/series_watch.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/detector/lab/tuning.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/band_shift.hpp"

namespace topowatch {
namespace {

// Of the rows since a change, the first may still be on their way to the new scene, and the last
// already back at the old one.
Observations settled(const Observations& changed) {
  return {changed.begin() + std::ssize(changed) / 4, changed.end() - std::ssize(changed) / 7};
}

// A baseline that is only a hold or two old has not yet seen all that is usual.
double caution_of(const Observations& baseline) {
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

SeriesWatch::SeriesWatch(const DetectorOptions& options)
    : options_(options),
      names_(feature_names(options.embedding)),
      kinds_(feature_kinds(options.embedding)),
      ranks_(names_.size(), options.false_alarm_frames) {}

std::optional<SeriesChange> SeriesWatch::push(Observation observation) {
  ranks_.add(observation.features);
  memory_.add(std::make_shared<const Observation>(std::move(observation)), rows_of_alarm_ > 0);
  if (rows_of_drift_ > 0) --rows_of_drift_;
  const Observations window = memory_.window(lab::kWindowHolds);
  tested_ |= !window.empty();
  const Finding finding = window.empty() ? Finding{} : test_levels(window);
  evidence_ = finding.evidence * options_.sensitivity;
  rows_of_alarm_ = evidence_ >= 1 ? rows_of_alarm_ + 1 : 0;
  if (rows_of_alarm_ > 0) {
    if (rows_of_alarm_ % lab::kRowsBetweenVerdicts != 0) return std::nullopt;
    return judge_alarm(finding);
  }
  if (!tested_ || ++rows_since_step_test_ < lab::kRowsBetweenVerdicts) return std::nullopt;
  rows_since_step_test_ = 0;
  const int age =
      std::max(rows_per_hold() + lab::kRowsBetweenVerdicts / 2, step_tests::kRowsBesideStep);
  if (!may_have_stepped(table_of(memory_.latest(lab::kStepRows)), age)) return std::nullopt;
  return conclude_step(scan_steps());
}

void SeriesWatch::restore(const Observations& baseline, const Observations& history) {
  memory_.rebase(baseline, history);
  for (const auto& observation : history) ranks_.add(observation->features);
}

int SeriesWatch::rows_per_hold() const { return memory_.rows_within(1); }

SeriesWatch::Finding SeriesWatch::test_levels(const Observations& window) const {
  std::vector<double> shifts = band_shifts(table_of(memory_.baseline()), table_of(window), kinds_);
  Finding bands{agreed_shift(shifts) / caution_of(memory_.baseline()), "topology", window.size(),
                std::move(shifts)};
  if (!options_.leading_test) return bands;
  RankFinding ranks = ranks_.test(rows_per_hold());
  if (options_.topology_test && bands.evidence > ranks.evidence) return bands;
  return {ranks.evidence, "ranks", static_cast<std::size_t>(ranks.age), std::move(ranks.z)};
}

StepScan SeriesWatch::scan_steps() const {
  return {table_of(memory_.latest(lab::kStepRows)), scene_votes_of(names_)};
}

Location SeriesWatch::locate(const Finding& finding) const {
  return locate_balanced({.rows = memory_.latest(3 * finding.age),
                          .names = names_,
                          .shifts = finding.shifts,
                          .prior = options_.beta_prior,
                          .seed = options_.seed},
                         finding.age);
}

// While a scene drifts, one or another of its features always looks like a step. So the levels'
// evidence then counts for the drift, unless the scene agrees on a step in it.
std::optional<SeriesChange> SeriesWatch::judge_alarm(const Finding& finding) {
  const StepScan scan = scan_steps();
  if (scan.cycles()) return conclude_step(scan);
  const std::size_t drift = scan.age_of_drift();
  if (drift == 0) return conclude(finding, locate(finding));
  if (std::optional<SeriesChange> step = conclude_step(scan)) return step;
  if (rows_of_alarm_ < lab::kRowsToTellDriftBy) return std::nullopt;

  Location location = locate(finding);
  spread_over(memory_.latest(drift), location.change);
  const bool known = rows_of_drift_ > 0;
  SeriesChange change = conclude(finding, std::move(location));
  return known ? std::nullopt : std::optional(std::move(change));
}

std::optional<SeriesChange> SeriesWatch::conclude_step(const StepScan& scan) {
  StepFinding step = scan.newest_step(rows_per_hold(), options_.false_alarm_frames);
  if (step.evidence * options_.sensitivity < 1) return std::nullopt;
  const Finding finding{step.evidence, "steps", step.age, std::move(step.shifts)};
  return conclude(finding, locate(finding));
}

SeriesChange SeriesWatch::conclude(const Finding& finding, Location location) {
  SeriesChange found{std::move(location.change), memory_.baseline(),
                     settled(memory_.latest(location.age))};
  found.change.evidence = evidence_ = finding.evidence * options_.sensitivity;
  found.change.test = finding.test;
  while (found.before.size() > 1 && found.before.back()->frame >= found.change.frame)
    found.before.pop_back();

  const Observations since = memory_.latest(location.age - location.age / 4);
  ranks_.start_anew(std::max(location.age, finding.age));
  for (const auto& observation : since) ranks_.add(observation->features);
  // The rows of a drift stay, for a step on it to stand out from.
  const bool drift = found.change.shape == Shape::drift;
  memory_.rebase(found.after, drift ? memory_.latest(lab::kHistoryRows) : since);
  if (drift) rows_of_drift_ = step_tests::kReferenceRows;
  rows_of_alarm_ = 0;
  return found;
}

}  // namespace topowatch
