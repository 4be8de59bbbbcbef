#pragma once

#include <Eigen/Core>

#include "analyze/study/study.hpp"

namespace topowatch {

// A feature's mean at each row. It jumps at the steps that were found, and is level between them
// unless a drift or a cycle was found too. It may be NaN where values are missing.
Eigen::VectorXd fitted_curve(const Study& study, int feature);

}  // namespace topowatch
