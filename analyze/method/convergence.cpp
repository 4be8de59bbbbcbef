// After Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), on ranks rather than their normal
// scores: kappa is discrete, and a chain's rare visit to a far row should not decide the figures.
#include "analyze/method/analysis.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch {
namespace {

constexpr double kLargestRHat = 100;

// A column for each half of each chain, with every draw replaced by its mid-rank among all.
Eigen::ArrayXXd ranked_halves(const std::vector<std::vector<double>>& chains) {
  const Eigen::Index half = std::ssize(chains[0]) / 2;
  Eigen::ArrayXXd halves(half, 2 * chains.size());
  std::vector<double> sorted;
  for (Eigen::Index column = 0; const auto& chain : chains) {
    std::copy_n(chain.begin(), half, &halves(0, column++));
    std::copy_n(chain.end() - half, half, &halves(0, column++));
    sorted.insert(sorted.end(), chain.begin(), chain.end());
  }
  std::ranges::sort(sorted);
  return halves.unaryExpr([&](double draw) {
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), draw);
    return static_cast<double>((first - sorted.begin()) + (last - sorted.begin())) / 2;
  });
}

}  // namespace

Convergence assess_convergence(const std::vector<std::vector<double>>& chains) {
  if (chains.empty() || chains[0].size() < 4) return {};
  Eigen::ArrayXXd halves = ranked_halves(chains);
  const Eigen::Index length = halves.rows();
  const auto draws = static_cast<double>(halves.size());
  const Eigen::ArrayXd means = halves.colwise().mean();
  halves.rowwise() -= means.transpose();
  const auto autocovariance = [&](Eigen::Index lag) {
    return (halves.topRows(length - lag) * halves.bottomRows(length - lag)).sum() / draws;
  };

  const double between =
      (means - means.mean()).square().sum() / static_cast<double>(means.size() - 1);
  const double total = autocovariance(0) + between;
  if (total == 0) return {1, draws};
  const double within =
      autocovariance(0) * static_cast<double>(length) / static_cast<double>(length - 1);

  // Geyer's sum over pairs of lags, for as long as they are positive and falling.
  const auto correlation = [&](Eigen::Index lag) {
    return lag == 0 ? 1 : 1 - (within - autocovariance(lag)) / total;
  };
  double time = -1;
  double pair = 2;
  for (Eigen::Index lag = 0; lag + 1 < length; lag += 2) {
    pair = std::min(pair, correlation(lag) + correlation(lag + 1));
    if (pair <= 0) break;
    time += 2 * pair;
  }
  return {within > 0 ? std::min(std::sqrt(total / within), kLargestRHat) : kLargestRHat,
          draws / std::max(time, 1.0)};
}

}  // namespace topowatch
