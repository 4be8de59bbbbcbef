#include "analyze/method/trends.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

// The test for a shift already uses the whole significance level, so the trends get only a share.
// Bonferroni's bound is loose, so they add even fewer false findings than that.
constexpr double kShareOfSignificance = 0.2;
// The cost by which a step must beat a drift that goes on far beyond the rows that are tested.
// Otherwise a staircase could win a few rows at a time.
constexpr double kLeadOfKnownDrift = 12;

}  // namespace

Trends::Trends(const Eigen::MatrixXd& features, const AgreementOptions& options,
               std::span<const int> clock, ParallelFor parallel_for)
    : features_(features),
      options_(options),
      clock_(clock),
      parallel_for_(std::move(parallel_for)) {
  options_.significance *= kShareOfSignificance;
  if (features.rows() < kFewestTestedRows) return;
  fit_trends();
  plain_steps_ = agreed_steps(by_feature_, options_);
  std::vector<int> steps;
  steps.reserve(plain_steps_.size());
  for (const Movement& step : plain_steps_) steps.push_back(step.first);
  std::ranges::sort(steps);
  settle_on(steps);
}

void Trends::fit_trends() {
  by_feature_.clear();
  std::vector<std::optional<Trend>> fitted(features_.cols());
  parallel_for_(static_cast<int>(fitted.size()), [&](int j) {
    fitted[j].emplace(column_of(features_, j), options_.min_distance, steps_, clock_);
  });
  for (std::optional<Trend>& trend : fitted) by_feature_.push_back(std::move(*trend));
  drifts_ = agreed_drifts(by_feature_, options_);
  const int reach = std::min(options_.min_distance, step_tests::kShortestPiece);
  std::erase_if(drifts_, [&](const Movement& drift) {
    const auto step = std::ranges::lower_bound(steps_, drift.first - reach / 2);
    return drift.last - drift.first < 2 * reach && step != steps_.end() &&
           *step <= drift.last + reach / 2;
  });
  if (quorum_of(options_.scene_votes) > 1)
    std::erase_if(drifts_, [&](const Movement& drift) { return is_faint_step(drift); });
}

// In each feature alone, a faint step and a drift look alike. But a scene's features step together.
bool Trends::is_faint_step(const Movement& drift) const {
  const auto next = std::ranges::upper_bound(steps_, (drift.first + drift.last) / 2);
  const int first = next == steps_.begin() ? 0 : next[-1];
  const int end = next == steps_.end() ? static_cast<int>(features_.rows()) : *next;
  const auto lead_within = [&](int from, int to) {
    const int margin = std::clamp((to - from) / 4, 1, options_.min_distance);
    return lead_of_step_over_drift(features_.middleRows(from, to - from), margin);
  };
  // Over the wider span alone, a fade that restarts would look like a single step.
  return lead_within(first, end) > 0 && lead_within(drift.first, drift.last + 1) >= 0;
}

bool Trends::is_drift(const ChangeTest& shift, int first, int end) const {
  const int sudden = std::min(options_.min_distance, step_tests::kShortestPiece);
  for (const Movement& drift : drifts_) {
    const double length = drift.last - drift.first;
    const double within = std::min(drift.last, end) - std::max(drift.first, first);
    // A drift no longer than one piece is a step that took a few rows.
    if (within <= sudden) continue;
    // While a scene drifts, one or another of its features always looks like a step.
    if (quorum_of(options_.scene_votes) > 1) return true;
    if (shift.kappa < drift.first - sudden || shift.kappa > drift.last + sudden) continue;
    const double lead = kLeadOfKnownDrift * (1 - within / length);
    if (by_feature_[shift.feature].gain_of_step(shift.kappa, first, end) < lead) return true;
  }
  return false;
}

void Trends::settle_on(const std::vector<int>& steps) {
  if (steps == steps_ || by_feature_.empty()) return;
  steps_ = steps;
  fit_trends();
  curves_.resize(0, 0);
  if (drifts_.empty()) return;
  curves_.resize(features_.rows(), features_.cols());
  for (Eigen::Index j = 0; j < curves_.cols(); ++j) {
    const std::vector<double> curve = by_feature_[j].curve();
    std::copy(curve.begin(), curve.end(), &curves_(0, j));
  }
}

bool Trends::drifts_at(int row) const {
  return std::ranges::any_of(drifts_, [&](const Movement& drift) {
    return drift.first <= row + options_.min_distance && drift.last >= row - options_.min_distance;
  });
}

Eigen::MatrixXd Trends::detrended(int step, int first, int end) const {
  Eigen::MatrixXd table = features_.middleRows(first, end - first);
  for (Eigen::Index j = 0; j < curves_.cols(); ++j) {
    for (int row = first; row < end; ++row)
      table(row - first, j) -= curves_(row, j) - curves_(row < step ? step - 1 : step, j);
  }
  return table;
}

ChangeTest test_of(const SharedMovement& movement) {
  return {.p_value = movement.p_value(),
          .statistic = movement.statistic,
          .threshold = movement.statistic_at(0.05),
          .feature = movement.feature,
          .kappa = movement.first};
}

}  // namespace topowatch
