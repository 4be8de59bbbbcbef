#include "core/bclr/standardise.hpp"

#include <cmath>
#include <stdexcept>

namespace topowatch {

Eigen::MatrixXd standardise(const Eigen::MatrixXd& features) {
  if (!features.allFinite()) throw std::invalid_argument("every feature must be a finite number");
  Eigen::MatrixXd result = features;
  if (result.rows() == 0) return result;
  for (auto column : result.colwise()) {
    // Scaled first, so that no square overflows or vanishes.
    if (const double largest = column.cwiseAbs().maxCoeff(); largest > 0) column /= largest;
    column.array() -= double{column[0]};
    column.array() -= column.mean();
    const double deviation = std::sqrt(column.squaredNorm() / static_cast<double>(column.size()));
    column *= deviation > 1e-14 ? 1 / deviation : 0;
  }
  return result;
}

}  // namespace topowatch
