#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "core/embedding/feature_names.hpp"

namespace topowatch {

// For each feature, how far its band after lies above (or, negative, below) its band before, in
// margins. Ranges are compared, not means with their standard errors, so autocorrelation does not
// make the result bolder. A band leaves out the highest and the lowest eighth.
std::vector<double> band_shifts(const Eigen::MatrixXd& before, const Eigen::MatrixXd& after,
                                std::span<const FeatureKind> kinds);
// The mean of the four largest shifts: one feature alone may follow a single reflection.
double agreed_shift(const std::vector<double>& shifts);

}  // namespace topowatch
