#include "core/steps/online.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "core/quantile.hpp"
#include "core/steps/mean_shift.hpp"
#include "core/steps/noise.hpp"
#include "core/steps/screening.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

constexpr double kShareOfBands = 0.5;
constexpr std::size_t kQuorum = 4;

struct Band {
  double low = 0;
  double high = 0;
};

Band band_of(std::span<const double> column, std::vector<double>& values) {
  values.assign(column.begin(), column.end());
  const std::size_t outliers = values.size() / 8;
  return {value_at_rank(values, outliers), value_at_rank(values, values.size() - 1 - outliers)};
}

struct LeastMargin {
  double absolute = 0;
  double relative = 0;  // a share of the feature's level
};

// In a still scene the bands have no width, yet each key frame moves the features a little, so the
// margin must exceed that. Frames are standardised, so mid-points and lifetimes are in standard
// deviations.
LeastMargin least_margin_of(FeatureKind kind) {
  if (kind == FeatureKind::level) return {0.2, 0};
  if (kind == FeatureKind::variance) return {0.003, 0.25};
  if (kind == FeatureKind::skewness) return {0.3, 0.1};
  if (kind == FeatureKind::kurtosis) return {1, 0.25};
  if (kind == FeatureKind::entropy) return {0.15, 0};
  if (kind == FeatureKind::product) return {0.1, 0.5};
  return {0.01, 0.15};
}

float normal_score(std::span<const float> reference, float value) {
  static const auto table = [] {
    std::array<float, 4096> scores{};
    for (std::size_t i = 0; i < scores.size(); ++i) {
      scores[i] = static_cast<float>(-normal_upper_quantile((i + 0.5) / scores.size()));
    }
    return scores;
  }();
  int twice_below = 1;  // ties count half
  for (const float other : reference)
    twice_below += (other < value ? 1 : 0) + (other <= value ? 1 : 0);
  return table[twice_below * table.size() / (2 * reference.size() + 2)];
}

// Not centred: a steady drift keeps the scores on one side, and must count as normal.
double autocorrelation(std::span<const float> scores, std::size_t lag) {
  const auto mean_product = [&](std::size_t apart) {
    return std::transform_reduce(scores.begin() + apart, scores.end(), scores.begin(), 0.0F) /
           static_cast<double>(scores.size() - apart);
  };
  return mean_product(lag) / (mean_product(0) + 1e-3);
}

// Assumes that the autocorrelation falls geometrically from lag 1. A significant one is raised to
// its upper confidence limit.
double short_memory_of(std::span<const float> scores) {
  const double error = 1 / std::sqrt(static_cast<double>(scores.size()));
  const double first = std::clamp(autocorrelation(scores, 1), 0.0, 0.99);
  const double allowance =
      std::clamp(first / error - 1.5, 0.0, 2.0) * error * std::sqrt(1 - first * first);
  const double rho = std::min(first + allowance, 0.99);
  return (1 + rho) / (1 - rho);
}

// A slow wander under white noise hardly shows at any one lag, but does in their mean.
double long_memory_of(std::span<const float> scores) {
  double sum = 0;
  for (std::size_t lag = 1; lag <= step_tests::kLags; ++lag) sum += autocorrelation(scores, lag);
  return sum / step_tests::kLags;
}

double sum_of_last(const std::vector<float>& scores, int count) {
  return std::reduce(scores.end() - count, scores.end(), 0.0F);
}

// The sum and the number of the newest scores that stand out most.
std::pair<double, int> likeliest_change(const std::vector<float>& scores, int oldest) {
  std::pair<double, int> best{0, 0};
  double best_square = 0;
  double sum = 0;
  for (int age = 1; age <= oldest; ++age) {
    sum += scores[scores.size() - age];
    if (sum * sum <= best_square * age) continue;
    best_square = sum * sum / age;
    best = {sum, age};
  }
  return best;
}

void keep_newest(std::vector<float>& rows) {
  rows.erase(rows.begin(), rows.end() - std::min(rows.size(), step_tests::kReferenceRows));
}

// A burst that is over still weighs in a sum, but leaves the newest third at its usual level.
bool still_present(const std::vector<float>& scores, int age) {
  const double mean = sum_of_last(scores, age) / age;
  const int newest = age / 3;
  return sum_of_last(scores, newest) / newest / mean > 0.5;
}

// How far each feature's median moves across this row, in jitters.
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

// The features that shifted most, one in seven of all, with the largest shift first.
std::vector<std::size_t> leading_features(std::span<const double> shifts) {
  std::vector<std::size_t> features(shifts.size());
  std::iota(features.begin(), features.end(), 0);
  std::ranges::stable_sort(features, [&](std::size_t a, std::size_t b) {
    return std::abs(shifts[a]) > std::abs(shifts[b]);
  });
  features.resize(std::clamp<std::size_t>(shifts.size() / 7, 1, step_tests::kMostLeaders));
  return features;
}

}  // namespace

std::vector<double> band_shifts(const Eigen::MatrixXd& before, const Eigen::MatrixXd& after,
                                std::span<const FeatureKind> kinds) {
  std::vector<double> shifts;
  std::vector<double> values;
  for (std::size_t j = 0; j < kinds.size(); ++j) {
    const Band was = band_of(column_of(before, j), values);
    const Band is = band_of(column_of(after, j), values);
    const double distance = std::max(is.low - was.high, 0.0) - std::max(was.low - is.high, 0.0);
    const double level = std::min(std::abs(was.low + was.high), std::abs(is.low + is.high)) / 2;
    const LeastMargin least = least_margin_of(kinds[j]);
    const double margin = least.absolute + least.relative * level +
                          kShareOfBands * (was.high - was.low + is.high - is.low);
    shifts.push_back(distance / margin);
  }
  return shifts;
}

double agreed_shift(const std::vector<double>& shifts) {
  std::vector<double> sizes = shifts;
  for (double& size : sizes) size = std::abs(size);
  std::ranges::sort(sizes, std::greater<>());
  sizes.resize(std::min(kQuorum, sizes.size()));
  return std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(sizes.size());
}

RankScan::RankScan(std::size_t features, double rows_between_false_alarms)
    : series_(features),
      threshold_(normal_upper_quantile(
          1 / (2 * step_tests::kTestsPerRow * features * rows_between_false_alarms))) {}

void RankScan::add(std::span<const float> row) {
  for (std::size_t j = 0; j < series_.size(); ++j) {
    series_[j].scores.push_back(normal_score(series_[j].values, row[j]));
    series_[j].values.push_back(row[j]);
  }
  added_ = (added_ + 1) % step_tests::kRowsBetweenEstimates;
  if (added_ != 0) return;
  for (Series& series : series_) {
    keep_newest(series.values);
    keep_newest(series.scores);
  }
  measure_memory();
}

// Each feature's estimate is noisy, and the test would fire on one that came out too low. So the
// mean over all features is a floor for each.
void RankScan::measure_memory() {
  // The newest rows are left out, since a change among them would pass for autocorrelation.
  const std::size_t count = series_.front().scores.size();
  const std::size_t rows = count - std::min<std::size_t>(count / 4, step_tests::kOldestChange / 2);
  double together = 0;
  for (Series& series : series_) {
    const auto scores = std::span(series.scores).first(rows);
    series.short_memory = short_memory_of(scores);
    series.long_memory = long_memory_of(scores);
    together += series.long_memory / static_cast<double>(series_.size());
  }
  const double error = 1 / std::sqrt(static_cast<double>(rows * step_tests::kLags));
  for (Series& series : series_) {
    series.long_memory = std::max({series.long_memory - 2 * error, together - 0.3 * error, 0.0});
  }
}

void RankScan::start_anew(std::size_t age) {
  for (Series& series : series_) {
    series.values.clear();
    series.scores.resize(series.scores.size() - std::min(age, series.scores.size()));
  }
  added_ = 0;
}

double RankScan::z_of(const Series& series, double sum, int age) const {
  const double inflation = std::max(series.short_memory, 1 + age * series.long_memory);
  return sum / std::sqrt(age * inflation) / threshold_;
}

StepEvidence RankScan::test(int youngest) const {
  const int rows = static_cast<int>(series_.front().values.size());
  const int oldest = std::min(step_tests::kOldestChange, rows - step_tests::kFewestRows);
  StepEvidence step{.test = "ranks"};
  for (const Series& series : series_) {
    const auto [sum, age] = likeliest_change(series.scores, oldest);
    if (age < youngest) continue;
    const double evidence = std::abs(z_of(series, sum, age));
    if (evidence <= step.evidence || !still_present(series.scores, age)) continue;
    step.evidence = evidence;
    step.age = age;
  }
  if (step.age == 0) return step;
  for (const Series& series : series_) {
    step.shifts.push_back(z_of(series, sum_of_last(series.scores, step.age), step.age));
  }
  return step;
}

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

StepEvidence StepScan::newest_step(int youngest, double rows_between_false_alarms) const {
  const int count = static_cast<int>(rows_.rows());
  std::vector<SharedMovement> steps =
      agreed_steps(trends_, {step_tests::kShortestPiece, step_tests::kVoteSignificance, votes_});
  if (steps.empty()) return {};
  std::ranges::sort(steps, [](const Movement& a, const Movement& b) { return a.first > b.first; });
  const SharedMovement& newest = steps.front();
  const int age = count - newest.first;
  const bool burst = steps.size() > 1 && newest.first - steps[1].first < youngest;
  if (burst || age < youngest || age > step_tests::kOldestChange) return {};
  const double level = std::min(count / rows_between_false_alarms, step_tests::kVoteSignificance);
  return {newest.statistic / newest.statistic_at(level), "steps", static_cast<std::size_t>(age),
          shifts_at(rows_, newest.first)};
}

std::size_t StepScan::age_of_drift() const {
  const AgreementOptions options{step_tests::kShortestPiece, step_tests::kDriftSignificance,
                                 votes_};
  for (const Movement& drift : agreed_drifts(trends_, options)) {
    // A shorter drift is a step that took a few rows.
    if (drift.last - drift.first > 2 * step_tests::kShortestPiece)
      return rows_.rows() - drift.first;
  }
  return 0;
}

}  // namespace topowatch
