#pragma once

#include <vector>

namespace topowatch {

// A normal prior on the coefficients of the standardised features.
struct BetaPrior {
  std::vector<double> mean;        // empty: zero
  std::vector<double> covariance;  // d x d, row by row; empty: `variance` times the identity
  double variance = 3;
  bool operator==(const BetaPrior&) const = default;
};

}  // namespace topowatch
