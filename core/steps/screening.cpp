#include "core/steps/screening.hpp"

#include <algorithm>
#include <cmath>

#include "core/steps/mean_shift.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

// The jitter. Where rounded readings mostly repeat, it is taken from the moves that are not 0.
double noise_of(std::span<const double> values) {
  std::vector<double> moves;
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] != values[i - 1]) moves.push_back(std::abs(values[i] - values[i - 1]));
  }
  if (moves.empty()) return INFINITY;
  return 2 * moves.size() > values.size() ? jitter_of(values) : 2 * median_of(moves);
}

double spread_of(std::span<const double> values) {
  const double median = median_of(values);
  std::vector<double> distances(values.begin(), values.end());
  for (double& distance : distances) distance = std::abs(distance - median);
  return median_of(distances);
}

// A value must also stand out from its neighbours' own noise and spread, which are larger in a
// noisy stretch, on a steep slope and at a sharp peak.
std::vector<int> wild_rows(const Readings& readings, int longest) {
  const std::span<const double> values = readings.values;
  const double noise = noise_of(values);
  std::vector<int> rows;
  for (int i = 0; i < readings.count(); ++i) {
    const double distance = std::abs(values[i] - median_around(values, i, longest));
    if (distance <= step_tests::kWildJitters * noise) continue;
    const auto near = neighbours_of(values, i, step_tests::kJitterReach);
    if (distance > step_tests::kWildJitters * jitter_of(near) &&
        distance > step_tests::kWildSpreads * spread_of(near))
      rows.push_back(readings.rows[i]);
  }
  return rows;
}

std::vector<WildValue> find_wild(const Eigen::MatrixXd& features, const ScreeningOptions& options) {
  const int longest = std::min(options.min_distance / 2, step_tests::kLongestOutlier);
  std::vector<WildValue> wild;
  std::vector<int> counts(features.rows());
  for (int j = 0; j < features.cols(); ++j) {
    for (const int row : wild_rows(Readings(column_of(features, j)), longest)) {
      ++counts[row];
      if (!options.one_scene) wild.push_back({row, j});
    }
  }
  for (int row = 0; options.one_scene && row < features.rows(); ++row) {
    if (counts[row] >= step_tests::kWildShareOfScene * static_cast<double>(features.cols()))
      wild.push_back({row, -1});
  }
  return wild;
}

void set_aside(const std::vector<WildValue>& wild, Eigen::MatrixXd& features) {
  for (const auto& [row, feature] : wild) {
    if (feature < 0) {
      features.row(row).setConstant(NAN);
    } else {
      features(row, feature) = NAN;
    }
  }
}

// A day's cycle may lie on a week's. The cycles are fitted in `features`, and also taken out of
// `whole`, which has the wild values too.
std::vector<FoundCycle> take_out_cycles(const Eigen::MatrixXd& features, Eigen::MatrixXd& whole,
                                        const ScreeningOptions& options) {
  constexpr int kMostCycles = 3;
  constexpr double kMostWildShare = 0.08;
  std::vector<FoundCycle> found;
  for (int j = 0; j < features.cols(); ++j) {
    Readings readings(column_of(features, j), options.clock),
        all(column_of(whole, j), options.clock);
    // If this many values look wild, they may belong to a cycle, as weekends do.
    if (readings.count() < (1 - kMostWildShare) * all.count()) readings = std::move(all);
    for (int count = 0; count < kMostCycles; ++count) {
      const std::optional<Cycle> cycle = find_cycle(readings, options.min_distance);
      if (!cycle) break;
      found.push_back({j, cycle->period()});
      for (int i = 0; i < readings.count(); ++i) readings.values[i] -= cycle->at(readings.ticks[i]);
      for (int row = 0; row < whole.rows(); ++row)
        whole(row, j) -= cycle->at(options.clock.empty() ? row : options.clock[row]);
    }
  }
  return found;
}

}  // namespace

Screening screen(Eigen::MatrixXd& features, const ScreeningOptions& options) {
  Screening screening{.wild = find_wild(features, options)};
  Eigen::MatrixXd tame = features;
  set_aside(screening.wild, tame);
  screening.cycles = take_out_cycles(tame, features, options);
  // A cycle hides wild values, and its own peaks can look wild.
  if (!screening.cycles.empty()) screening.wild = find_wild(features, options);
  if (!options.keep_wild) set_aside(screening.wild, features);
  std::ranges::stable_sort(screening.wild, {}, &WildValue::row);
  return screening;
}

}  // namespace topowatch
