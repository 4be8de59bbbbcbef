#include "analyze/method/segmentation.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

#include "analyze/method/partition.hpp"
#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

void require(bool condition, const std::string& complaint) {
  if (!condition) throw std::invalid_argument(complaint);
}

// Checks the options, and fills in those left to us.
SegmentationOptions settled(SegmentationOptions options, int rows) {
  const auto& partition = options.partition;
  const auto& thresholds = options.entropy_thresholds;
  require(options.segments >= 0 && options.segments <= rows / 2,
          "segments must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.min_distance >= 0 && options.min_distance <= rows / 2,
          "min_distance must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.warm_up_iterations >= 2 && options.warm_up_iterations <= 1'000'000,
          "warm_up_iterations must be between 2 and 1000000");
  require(
      std::all_of(thresholds.begin(), thresholds.end(), [](double h) { return h > 0 && h <= 1; }),
      "entropy thresholds must be above 0 and at most 1");
  require(options.significance > 0 && options.significance <= 1,
          "significance must be above 0 and at most 1");
  require(partition.empty() || (partition.front() > 0 && partition.back() < rows &&
                                std::adjacent_find(partition.begin(), partition.end(),
                                                   std::greater_equal()) == partition.end()),
          "the partition must rise, from at least 1 to at most " + std::to_string(rows - 1));

  if (options.min_distance == 0)
    options.min_distance = partition.empty() ? usual_distance(rows, options.segments) : 1;
  // The paper asks that a block hold the minimum distance twice.
  const int most_segments = std::max(rows / (2 * options.min_distance) - 1, 1);
  if (options.segments == 0) options.segments = std::min(std::max(10, rows / 50), most_segments);
  require(!partition.empty() || options.segments <= most_segments,
          "with this min_distance, segments must be at most " + std::to_string(most_segments));
  return options;
}

int most_draws_among(const Boundaries& boundaries) {
  return std::clamp(50'000 / static_cast<int>(boundaries.size()), 100, 2500);
}

// Change j, at least the minimum distance after `previous`. Its mode is 0 if there is no room.
ChangeAnalysis fit_change(const Eigen::MatrixXd& features, const Boundaries& boundaries, int j,
                          int previous, AnalysisOptions analysis,
                          const SegmentationOptions& options) {
  const int first = boundaries[j - 1];
  ChangeTest test = test_for_change(
      features.middleRows(first, boundaries[j + 1] - first),
      {derive_seed(analysis.seed, first), 0, coarse_level_for(!analysis.scene_votes.empty())});
  test.kappa += first;
  const Segment segment = segment_around(boundaries, j, previous, test, options);
  if (segment.rows == 0) return {};
  analysis.seed = derive_seed(analysis.seed, boundaries[j]);
  ChangeAnalysis change = fit_segment(features, segment, analysis, most_draws_among(boundaries));
  change.test = test;
  return change;
}

// Whether the posterior has a second peak, or a tail worth the name, from `kappa` on.
bool reaches(const ChangeAnalysis& change, int kappa) {
  const auto& probability = change.change_probability;
  const auto skipped =
      std::clamp<std::ptrdiff_t>(kappa - change.first_row, 0, std::ssize(probability));
  return std::reduce(probability.begin() + skipped, probability.end()) > 1e-3;
}

// The changes at the boundaries. Without explanations, none is a plain step.
std::vector<ChangeAnalysis> fit_steps(const Eigen::MatrixXd& features, const Boundaries& boundaries,
                                      const Explanations* explanations,
                                      const AnalysisOptions& analysis,
                                      const SegmentationOptions& options) {
  std::map<int, SharedMovement> plain;
  if (explanations != nullptr) {
    for (const SharedMovement& step : explanations->plain_steps()) plain[step.first] = step;
  }
  // A few changes share the threads among their chains, and many among themselves.
  const int count = static_cast<int>(boundaries.size()) - 2;
  AnalysisOptions each = analysis;
  ParallelFor over_changes = one_by_one;
  if (count > 2 * analysis.chains) std::swap(over_changes, each.parallel_for);
  std::vector<ChangeAnalysis> fits(count);
  over_changes(count, [&](int j) {
    const auto step = std::as_const(plain).find(boundaries[j + 1]);
    const Segment between{boundaries[j], boundaries[j + 2] - boundaries[j]};
    fits[j] = step == plain.end()
                  ? fit_change(features, boundaries, j + 1, boundaries[j], each, options)
                  : fit_plain_step(*explanations, step->second, between, each,
                                   most_draws_among(boundaries));
  });

  std::vector<ChangeAnalysis> changes;
  for (int j = 0; j < count; ++j) {
    const int previous = changes.empty() ? 0 : changes.back().mode;
    if (fits[j].mode < previous + options.min_distance && !plain.contains(boundaries[j + 1])) {
      if (!reaches(fits[j], previous + options.min_distance)) continue;  // the same change again
      fits[j] = fit_change(features, boundaries, j + 1, previous, analysis, options);
    }
    if (fits[j].mode > previous) changes.push_back(std::move(fits[j]));
  }
  return changes;
}

}  // namespace

std::vector<ChangeAnalysis> analyse_changes(const Eigen::MatrixXd& features,
                                            const AnalysisOptions& analysis,
                                            const SegmentationOptions& options) {
  check_analysis(features, analysis);
  require(analysis.kappa_prior.mode == 0,
          "several changes take no single prior on kappa: give their partition instead");
  const SegmentationOptions settings = settled(options, static_cast<int>(features.rows()));
  Boundaries boundaries = first_partition(features, analysis, settings);
  if (!pruned_by_test(settings))
    return fit_steps(features, boundaries, nullptr, analysis, settings);

  Explanations explanations(features,
                            {settings.min_distance, settings.significance, analysis.scene_votes},
                            analysis.clock, analysis.parallel_for);
  prune_partition(features, explanations, analysis, settings, boundaries);
  const std::vector steps(boundaries.begin() + 1, boundaries.end() - 1);
  explanations.settle_on(steps);
  auto changes = fit_steps(features, boundaries, &explanations, analysis, settings);
  for (ChangeAnalysis& change : changes) change.on_drift = explanations.drifts_at(change.mode);
  for (const SharedMovement& drift : explanations.drifts()) {
    // One that begins at a step is told of by that step.
    const auto step =
        std::upper_bound(steps.begin(), steps.end(), drift.first - settings.min_distance);
    if (step == steps.end() || *step >= drift.first + settings.min_distance)
      changes.push_back(fit_drift(features, drift, analysis, most_draws_among(boundaries)));
  }
  std::stable_sort(
      changes.begin(), changes.end(),
      [](const ChangeAnalysis& a, const ChangeAnalysis& b) { return a.mode < b.mode; });
  return changes;
}

}  // namespace topowatch
