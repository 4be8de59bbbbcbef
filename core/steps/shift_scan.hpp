#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/steps/noise.hpp"

namespace topowatch {

// The clearest shift of the mean in one column.
struct Shift {
  double statistic = 0;  // the likelihood ratio statistic, allowing for `autocorrelation`
  int kappa = 0;
  double autocorrelation = 0;  // at lag 1, about the two means
};

// The values of a column that are there, of which a shift leaves `margin` on either side.
struct ShiftColumn {
  Eigen::ArrayXd values;
  int margin = 1;
};

// Each kappa counts its column's values, and is 0 where there is no room or nothing varies.
std::vector<Shift> scan_shifts(const std::vector<ShiftColumn>& columns);
// The same for a table, where each kappa counts rows.
std::vector<Shift> scan_shifts(const Eigen::MatrixXd& table, int margin);

std::vector<Shift>::const_iterator clearest(const std::vector<Shift>& shifts);

// By how much one step, at the row that suits all columns best, explains the table better than a
// line or a parabola in each column does: a sum of likelihood ratio statistics. A column may also
// follow `cause`, which then has a value for each row.
double lead_of_step_over_drift(const Eigen::MatrixXd& table, int margin,
                               std::span<const double> cause = {});

// Standardised, with lone spikes cut down: they would hide a shift in every other column.
Eigen::MatrixXd without_spikes(const Eigen::MatrixXd& features);

inline std::span<const double> column_of(const Eigen::MatrixXd& table, Eigen::Index column) {
  return {table.data() + column * table.rows(), static_cast<std::size_t>(table.rows())};
}

}  // namespace topowatch
