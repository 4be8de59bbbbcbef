#pragma once

#include <Eigen/Core>

#include <cstdint>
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

// The clearest shift in each column. Its kappa is an index into that column's values, or 0 if the
// column is too short or constant.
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

inline constexpr int kFewestTestedRows = 8;

struct ChangeTest {
  // The chance of so clear a shift, in any feature and at any row, in a series with this
  // autocorrelation and no change. Extrapolated below 0.01; 1 for a series too short to test.
  double p_value = 1;
  double statistic = 0;        // that shift's likelihood ratio statistic
  double threshold = 0;        // the statistic at which p_value is 0.05; 0 if nothing was tested
  int feature = 0;             // the column that shows it
  int kappa = 0;               // the rows before it
  double autocorrelation = 0;  // of that column, as allowed for
};

struct TestOptions {
  std::uint64_t seed = 1;
  double least_statistic = 0;  // one below it is returned untested, hundreds of times quicker
  // A slow wander under white noise shows only in long blocks of rows. So in a long series a shift
  // must also reach this p-value in such blocks, which see less.
  double coarse_level = 0.1;
};

// Is there a change at all? BCLR cannot say, as it assumes that there is one.
ChangeTest test_for_change(const Eigen::MatrixXd& features, const TestOptions& options = {});

}  // namespace topowatch
