#pragma once

#include <Eigen/Core>

#include <vector>

#include "analyze/study/study.hpp"

namespace topowatch {

// A feature's mean at each row. It jumps at the steps that were found, and is level between them
// unless a drift or a cycle was found too. It may be NaN where values are missing.
Eigen::VectorXd fitted_curve(const Study& study, int feature);

inline constexpr std::size_t kPlottedFeatures = 3;

// The features by which the whole input is shown: those that drive its changes, or else the first.
std::vector<int> overview_features(const Study& study);

// A long stretch is plotted as the means of equal runs of rows.
int rows_per_point(int rows);

struct PlotPoint {
  double x = 0, y = 0;  // y is NaN in a gap
};
// Each at the first frame of its run.
std::vector<PlotPoint> plot_points(const Series& series,
                                   const Eigen::Ref<const Eigen::VectorXd>& values, int first_row,
                                   int end_row);

}  // namespace topowatch
