#include "core/bclr/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace topowatch {
namespace {

// A sum that should equal the wanted mass may fall short of it by rounding.
constexpr double kRounding = 1e-12;

int row_at_quantile(std::span<const double> probability, double level) {
  double below = 0;
  int last_possible = 0;
  for (int k = 0; k < std::ssize(probability); ++k) {
    if (probability[k] <= 0) continue;
    last_possible = k;
    below += probability[k];
    if (below >= level - kRounding) break;
  }
  return last_possible;
}

}  // namespace

int posterior_mode(std::span<const double> probability) {
  return static_cast<int>(std::ranges::max_element(probability) - probability.begin());
}

std::pair<int, int> credible_interval(std::span<const double> probability, double mass) {
  return {row_at_quantile(probability, (1 - mass) / 2),
          row_at_quantile(probability, (1 + mass) / 2)};
}

std::vector<int> highest_mass_set(std::span<const double> probability, double mass) {
  std::vector<int> values(probability.size());
  std::iota(values.begin(), values.end(), 0);
  std::ranges::stable_sort(values, [&](int a, int b) { return probability[a] > probability[b]; });
  std::size_t count = 0;
  for (double held = 0; count < values.size() && held < mass - kRounding; ++count) {
    if (probability[values[count]] <= 0) break;
    held += probability[values[count]];
  }
  values.resize(count);
  std::ranges::sort(values);
  return values;
}

double normalised_entropy(std::span<const double> probability) {
  if (probability.size() <= 2) return 0;
  double entropy = 0;
  for (const double p : probability) {
    if (p > 0) entropy -= p * std::log(p);
  }
  return std::clamp(entropy / std::log(static_cast<double>(probability.size() - 1)), 0.0, 1.0);
}

}  // namespace topowatch
