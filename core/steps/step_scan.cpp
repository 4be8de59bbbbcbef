#include "core/steps/step_scan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "core/steps/screening.hpp"
#include "core/steps/shift_scan.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

// Of each feature's median across this row, in jitters.
std::vector<double> shifts_at(const Eigen::MatrixXd& rows, int row) {
  const int near =
      std::min({step_tests::kRowsBesideStep, row, static_cast<int>(rows.rows()) - row});
  std::vector<double> shifts(rows.cols());
  for (Eigen::Index j = 0; j < rows.cols(); ++j) {
    const Readings around(column_of(rows, j).subspan(row - near, 2L * near));
    const std::span values(around.values);
    const int before = around.index_of(near);
    const double jitter = jitter_of(values);
    if (jitter > 0 && before > 0 && before < around.count())
      shifts[j] = (median_of(values.subspan(before)) - median_of(values.first(before))) / jitter;
  }
  return shifts;
}

// A seventh of them, the largest shift first.
std::vector<std::size_t> leading_features(std::span<const double> shifts) {
  std::vector<std::size_t> features(shifts.size());
  std::iota(features.begin(), features.end(), 0);
  std::stable_sort(features.begin(), features.end(), [&](std::size_t a, std::size_t b) {
    return std::abs(shifts[a]) > std::abs(shifts[b]);
  });
  features.resize(std::clamp<std::size_t>(shifts.size() / 7, 1, step_tests::kMostLeaders));
  return features;
}

}  // namespace

bool may_have_stepped(const Eigen::MatrixXd& rows, int age) {
  const int row = static_cast<int>(rows.rows()) - age;
  if (row < step_tests::kFewestRows) return false;
  const std::vector<double> shifts = shifts_at(rows, row);
  const std::vector<std::size_t> leaders = leading_features(shifts);
  if (std::abs(shifts[leaders.back()]) < step_tests::kSuspiciousShift) return false;
  return std::any_of(
      leaders.begin(), leaders.begin() + (std::ssize(leaders) + 1) / 2, [&](std::size_t feature) {
        Eigen::MatrixXd column = rows.col(static_cast<Eigen::Index>(feature));
        screen(column, {});
        const Trend trend(column_of(column, 0), step_tests::kShortestPiece);
        const std::vector<Movement> steps = trend.steps(step_tests::kSuspiciousStatistic);
        return !steps.empty() && steps.back().first >= row - step_tests::kRowsBesideStep;
      });
}

StepScan::StepScan(Eigen::MatrixXd rows, std::vector<double> scene_votes)
    : rows_(std::move(rows)), votes_(std::move(scene_votes)) {
  const Screening screening = screen(rows_, {.one_scene = !votes_.empty()});
  const auto is_slow = [](const FoundCycle& cycle) {
    return cycle.period >= 2 * step_tests::kShortestPiece;
  };
  cycles_ =
      static_cast<double>(std::ranges::count_if(screening.cycles, is_slow)) >= quorum_of(votes_);
  for (Eigen::Index j = 0; j < rows_.cols(); ++j)
    trends_.emplace_back(column_of(rows_, j), step_tests::kShortestPiece);
}

StepFinding StepScan::newest_step(int youngest, double rows_between_false_alarms) const {
  const int count = static_cast<int>(rows_.rows());
  std::vector<SharedMovement> steps =
      agreed_steps(trends_, {step_tests::kShortestPiece, step_tests::kVoteSignificance, votes_});
  if (steps.empty()) return {};
  std::sort(steps.begin(), steps.end(),
            [](const Movement& a, const Movement& b) { return a.first > b.first; });
  const SharedMovement& newest = steps.front();
  const int age = count - newest.first;
  const bool burst = steps.size() > 1 && newest.first - steps[1].first < youngest;
  if (burst || age < youngest || age > step_tests::kOldestChange) return {};
  const double level = std::min(count / rows_between_false_alarms, step_tests::kVoteSignificance);
  return {newest.statistic / newest.statistic_at(level), static_cast<std::size_t>(age),
          shifts_at(rows_, newest.first)};
}

std::size_t StepScan::age_of_drift() const {
  const AgreementOptions options{step_tests::kShortestPiece, step_tests::kDriftSignificance,
                                 votes_};
  for (const Movement& drift : agreed_drifts(trends_, options)) {
    // What is over within two pieces is a step that took a few rows.
    if (drift.last - drift.first > 2 * step_tests::kShortestPiece)
      return rows_.rows() - drift.first;
  }
  return 0;
}

}  // namespace topowatch
