#include "core/detector/evidence/rank_test.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

namespace topowatch {
namespace {

constexpr std::size_t kReferenceRows = 640;
constexpr int kRowsBetweenSpreads = 16;
// Sums over nearby lengths and times are nearly the same test. This many independent ones a row
// and feature bound the false-alarm rate that bench/false_alarms.cpp measures.
constexpr double kTestsPerRow = 1;

// The z that a standard normal exceeds with this probability.
double normal_upper_quantile(double tail) {
  double low = -10;
  double high = 10;
  for (int step = 0; step < 40; ++step) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::numbers::sqrt2) / 2 > tail ? low : high) = middle;
  }
  return (low + high) / 2;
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

double autocovariance(std::span<const float> scores, std::size_t lag) {
  return std::transform_reduce(scores.begin() + lag, scores.end(), scores.begin(), 0.0F) /
         static_cast<double>(scores.size() - lag);
}

// The scores are not centred: a steady drift keeps them on one side, and must count as normal.
// Memory is taken as geometric from the first lag, or as the slower tail that later lags show
// under white noise, whichever is longer.
double long_run_spread(std::span<const float> scores) {
  constexpr std::size_t kLags = 8;
  const double variance = autocovariance(scores, 0);
  if (scores.size() <= kLags || variance < 1e-3) return 1;
  const double error = 1 / std::sqrt(static_cast<double>(scores.size()));
  const double first = std::clamp(autocovariance(scores, 1) / variance, 0.0, 0.99);
  // Clear autocorrelation is taken at its upper confidence limit, and doubtful as it was measured.
  const double doubt =
      std::clamp(first / error - 1.5, 0.0, 2.0) * error * std::sqrt(1 - first * first);
  const double rho = std::min(first + doubt, 0.99);
  double tail = 0;
  for (std::size_t lag = 1; lag <= kLags; ++lag)
    tail += autocovariance(scores, lag) / variance / kLags;
  const double slow = std::max(tail - 2 * error / std::sqrt(double{kLags}), 0.0);
  return std::sqrt(std::max((1 + rho) / (1 - rho), 1 + slow * 2 * RankTest::kOldestChange));
}

double sum_of_last(const std::vector<float>& scores, int count) {
  return std::reduce(scores.end() - count, scores.end(), 0.0F);
}

// A burst that is over still weighs in a sum, but leaves the newest third at its usual level.
bool still_present(const std::vector<float>& scores, int age) {
  const double mean = sum_of_last(scores, age) / age;
  const int newest = age / 3;
  return sum_of_last(scores, newest) / newest / mean > 0.5;
}

}  // namespace

RankTest::RankTest(std::size_t features, double rows_between_false_alarms)
    : series_(features),
      threshold_(
          normal_upper_quantile(1 / (2 * kTestsPerRow * features * rows_between_false_alarms))) {}

void RankTest::add(std::span<const float> row) {
  added_ = (added_ + 1) % kRowsBetweenSpreads;
  for (std::size_t j = 0; j < series_.size(); ++j) {
    Series& series = series_[j];
    series.scores.push_back(normal_score(series.values, row[j]));
    series.values.push_back(row[j]);
    if (added_ != 0) continue;
    if (series.values.size() > kReferenceRows) {
      series.values.erase(series.values.begin(), series.values.end() - kReferenceRows);
      series.scores.erase(series.scores.begin(), series.scores.end() - kReferenceRows);
    }
    // The newest rows are left out, since a change among them would pass for autocorrelation.
    const std::size_t newest = std::min<std::size_t>(series.scores.size() / 4, kOldestChange / 2);
    series.spread = long_run_spread(std::span(series.scores).first(series.scores.size() - newest));
  }
}

void RankTest::clear() {
  std::fill(series_.begin(), series_.end(), Series{});
  added_ = 0;
}

RankFinding RankTest::test(int youngest) const {
  const int rows = static_cast<int>(series_.front().scores.size());
  const int oldest = std::min(kOldestChange, rows - kFewestRows);
  RankFinding finding;
  for (const Series& series : series_) {
    double sum = 0;
    double best_square = 0;
    int best_age = 0;
    for (int age = 1; age <= oldest; ++age) {
      sum += series.scores[rows - age];
      if (sum * sum > best_square * age) {
        best_square = sum * sum / age;
        best_age = age;
      }
    }
    const double evidence = std::sqrt(best_square) / series.spread / threshold_;
    if (best_age < youngest || evidence <= finding.evidence) continue;
    if (still_present(series.scores, best_age)) finding = {evidence, best_age};
  }
  if (finding.age == 0) return finding;
  for (const Series& series : series_) {
    finding.z.push_back(sum_of_last(series.scores, finding.age) / std::sqrt(finding.age) /
                        series.spread / threshold_);
  }
  return finding;
}

}  // namespace topowatch
