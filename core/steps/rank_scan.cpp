#include "core/steps/rank_scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/steps/noise.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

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

// From the first lag, as if memory were geometric. Clear autocorrelation is taken at its upper
// confidence limit, and doubtful as it was measured.
double short_memory_of(std::span<const float> scores) {
  const double error = 1 / std::sqrt(static_cast<double>(scores.size()));
  const double first = std::clamp(autocorrelation(scores, 1), 0.0, 0.99);
  const double doubt =
      std::clamp(first / error - 1.5, 0.0, 2.0) * error * std::sqrt(1 - first * first);
  const double rho = std::min(first + doubt, 0.99);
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

}  // namespace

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

// Each estimate is noisy, and the test would fire on whichever feature's came out too low. So what
// the features show together stands in where one shows less.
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

RankFinding RankScan::test(int youngest) const {
  const int rows = static_cast<int>(series_.front().values.size());
  const int oldest = std::min(step_tests::kOldestChange, rows - step_tests::kFewestRows);
  RankFinding finding;
  for (const Series& series : series_) {
    const auto [sum, age] = likeliest_change(series.scores, oldest);
    if (age < youngest) continue;
    const double evidence = std::abs(z_of(series, sum, age));
    if (evidence > finding.evidence && still_present(series.scores, age)) finding = {evidence, age};
  }
  if (finding.age == 0) return finding;
  for (const Series& series : series_) {
    finding.z.push_back(z_of(series, sum_of_last(series.scores, finding.age), finding.age));
  }
  return finding;
}

}  // namespace topowatch
