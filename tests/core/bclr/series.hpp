#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/bclr/random.hpp"

namespace topowatch {

// Independent columns of stationary AR(1) noise with variance 1.
inline Eigen::MatrixXd noise(int rows, int columns, std::uint64_t seed, double correlation = 0) {
  Random random(seed);
  Eigen::MatrixXd series(rows, columns);
  double* value = series.data();
  const double fresh = std::sqrt(1 - correlation * correlation);
  for (int i = 0; i < rows * columns; ++i) {
    value[i] =
        i % rows == 0 ? random.normal() : correlation * value[i - 1] + fresh * random.normal();
  }
  return series;
}

inline Eigen::MatrixXd shifted(Eigen::MatrixXd series, int column, int kappa, double shift) {
  double* value = &series(0, column);
  for (auto i = kappa; i < series.rows(); ++i) value[i] += shift;
  return series;
}

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = a.size() == b.size() ? 0 : INFINITY;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    const double difference = std::abs(a[i] - b[i]);
    largest = std::isnan(difference) ? INFINITY : std::max(largest, difference);
  }
  return largest;
}

}  // namespace topowatch
