// After Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), on ranks rather than their normal
// scores: kappa is discrete, and a chain's rare visit to a far row should not decide the figures.
#include "analyze/method/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace topowatch {
namespace {

using Chains = std::vector<std::vector<double>>;

constexpr double kLargestRHat = 100;

// Each chain's two halves, with every draw replaced by its mid-rank among all.
Chains ranked_halves(const Chains& chains) {
  std::vector<double> sorted;
  Chains halves;
  for (const auto& chain : chains) {
    const auto half = std::ssize(chain) / 2;
    halves.emplace_back(chain.begin(), chain.begin() + half);
    halves.emplace_back(chain.end() - half, chain.end());
    sorted.insert(sorted.end(), chain.begin(), chain.end());
  }
  std::sort(sorted.begin(), sorted.end());
  for (auto& half : halves) {
    for (double& draw : half) {
      const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), draw);
      draw = static_cast<double>((first - sorted.begin()) + (last - sorted.begin())) / 2;
    }
  }
  return halves;
}

// Centres each chain, and returns the variance of their means.
double centre(Chains& chains) {
  std::vector<double> means;
  for (auto& chain : chains) {
    means.push_back(std::reduce(chain.begin(), chain.end()) / static_cast<double>(chain.size()));
    for (double& draw : chain) draw -= means.back();
  }
  const auto count = static_cast<double>(means.size());
  const double overall = std::reduce(means.begin(), means.end()) / count;
  double squares = 0;
  for (const double mean : means) squares += (mean - overall) * (mean - overall);
  return squares / (count - 1);
}

double autocovariance(const Chains& centred, std::size_t lag) {
  double sum = 0;
  for (const auto& chain : centred) {
    sum += std::transform_reduce(chain.begin() + lag, chain.end(), chain.begin(), 0.0);
  }
  return sum / static_cast<double>(centred.size() * centred[0].size());
}

}  // namespace

Convergence assess_convergence(const Chains& chains) {
  if (chains.empty() || chains[0].size() < 4) return {};
  Chains halves = ranked_halves(chains);
  const std::size_t length = halves[0].size();
  const auto draws = static_cast<double>(halves.size() * length);
  const double between = centre(halves);
  const double spread = autocovariance(halves, 0);
  const double total = spread + between;
  if (total == 0) return {1, draws};
  const double within = spread * static_cast<double>(length) / static_cast<double>(length - 1);

  // Geyer's sum over pairs of lags, for as long as they are positive and falling.
  const auto correlation = [&](std::size_t lag) {
    return lag == 0 ? 1 : 1 - (within - autocovariance(halves, lag)) / total;
  };
  double time = -1;
  double pair = 2;
  for (std::size_t lag = 0; lag + 1 < length; lag += 2) {
    pair = std::min(pair, correlation(lag) + correlation(lag + 1));
    if (pair <= 0) break;
    time += 2 * pair;
  }
  return {within > 0 ? std::min(std::sqrt(total / within), kLargestRHat) : kLargestRHat,
          draws / std::max(time, 1.0)};
}

}  // namespace topowatch
