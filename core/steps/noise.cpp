#include "core/steps/noise.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/bclr/random.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {

Readings::Readings(std::span<const double> column, std::span<const int> clock) {
  for (int row = 0; row < std::ssize(column); ++row) {
    if (std::isnan(column[row])) continue;
    values.push_back(column[row]);
    rows.push_back(row);
    ticks.push_back(clock.empty() ? row : clock[row]);
  }
}

int Readings::index_of(int row) const {
  return static_cast<int>(std::ranges::lower_bound(rows, row) - rows.begin());
}

std::vector<NoiseModel> noise_models(int rows) {
  const double longest =
      std::max(step_tests::kLongestMemory, rows * step_tests::kLongestMemoryShare);
  std::vector<NoiseModel> models{{}, {0.25, 1}};
  const int count = std::min(static_cast<int>(std::ceil(std::log2(longest))), 6);
  for (int i = 1; i <= count; ++i) {
    const double memory = 1 - std::pow(longest, -static_cast<double>(i) / count);
    models.push_back({memory, 1});
    if (memory < 0.7) continue;  // with white noise added, it would only look like a shorter memory
    for (const double wander : {0.85, 0.6, 0.25}) models.push_back({memory, wander});
  }
  return models;
}

Whitener::Whitener(const NoiseModel& noise) : noise_(noise) { set_state_variance(noise.wander); }

void Whitener::next_row() {
  const double kept = noise_.memory * noise_.memory;
  set_state_variance(kept * state_variance_ * (1 - gain_) + noise_.wander * (1 - kept));
}

double Whitener::skip(int rows) {
  const double kept = std::pow(noise_.memory, rows);
  set_state_variance(kept * kept * state_variance_ + noise_.wander * (1 - kept * kept));
  return kept;
}

void Whitener::set_state_variance(double state_variance) {
  const double variance = state_variance + 1 - noise_.wander;
  state_variance_ = state_variance;
  gain_ = state_variance / variance;
  scale_ = 1 / std::sqrt(variance);
}

std::span<const double> neighbours_of(std::span<const double> values, int row, int reach) {
  const int rows = static_cast<int>(values.size());
  const int count = std::min(2 * reach + 1, rows);
  return values.subspan(std::clamp(row - reach, 0, rows - count), count);
}

double median_around(std::span<const double> values, int row, int reach) {
  const int to_end = std::min(row, static_cast<int>(values.size()) - 1 - row);
  return median_of(neighbours_of(values, row, std::min(reach, std::max(to_end, 2))));
}

double normal_upper_quantile(double tail) {
  if (tail > 0.5) return -normal_upper_quantile(1 - tail);
  // Newton's method on the logarithm of the tail, which is concave, from above.
  double z = std::sqrt(-2 * std::log(tail));
  for (int step = 0; step < 5; ++step) {
    const double beyond = std::erfc(z / std::numbers::sqrt2) / 2;
    z += std::log(beyond / tail) * beyond * std::sqrt(2 * std::numbers::pi) * std::exp(z * z / 2);
  }
  return z;
}

std::vector<double> normal_scores(std::span<const double> values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {},
                    [&](std::size_t i) { return std::pair(values[i], derive_seed(1, i)); });
  std::vector<double> scores(values.size());
  for (std::size_t rank = 0; rank < order.size(); ++rank)
    scores[order[rank]] = -normal_upper_quantile((rank + 0.5) / static_cast<double>(order.size()));
  return scores;
}

double jitter_of(std::span<const double> values) {
  if (values.size() < 2) return 0;
  std::vector<double> moves(values.size() - 1);
  for (std::size_t i = 0; i < moves.size(); ++i) moves[i] = values[i + 1] - values[i];
  const double slope = value_at_rank(moves, moves.size() / 2);
  for (double& move : moves) move = std::abs(move - slope);
  // Both factors give the deviation of normal noise. The mean stands in for the median where most
  // moves are 0, as with counts and categories.
  const double usual = value_at_rank(moves, moves.size() / 2);
  if (usual > 0) return 1.4826 * usual;
  return 1.2533 * std::reduce(moves.begin(), moves.end()) / static_cast<double>(moves.size());
}

std::vector<double> without_outliers(std::span<const double> values, int longest) {
  std::vector<double> kept(values.begin(), values.end());
  const int rows = static_cast<int>(values.size());
  int repeats = 0;
  for (int i = 1; i < rows; ++i) repeats += values[i] == values[i - 1] ? 1 : 0;
  if (2 * repeats >= rows) return kept;  // as in a rare category, whose outliers are the signal
  const double jitter = jitter_of(values);
  for (int i = 0; i < rows; ++i) {
    const double median = median_around(values, i, longest);
    const double distance = std::abs(values[i] - median) / step_tests::kOutlierJitters;
    if (distance > jitter &&
        distance > jitter_of(neighbours_of(values, i, step_tests::kJitterReach)))
      kept[i] = median;
  }
  return kept;
}

}  // namespace topowatch
