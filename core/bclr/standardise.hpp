#pragma once

#include <Eigen/Core>

namespace topowatch {

// Each column to mean 0 and variance 1. One that is constant, up to rounding, becomes zeros.
// Throws std::invalid_argument for a value that is not finite.
Eigen::MatrixXd standardise(const Eigen::MatrixXd& features);

}  // namespace topowatch
