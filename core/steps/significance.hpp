#pragma once

#include <Eigen/Core>
#include <cstdint>

namespace topowatch {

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

// The features of a scene wander with whatever moves in it, so those blocks count in full.
constexpr double coarse_level_for(bool one_scene) {
  return one_scene ? 0.05 : TestOptions().coarse_level;
}

// Is there a change at all? BCLR cannot say, as it assumes that there is one.
ChangeTest test_for_change(const Eigen::MatrixXd& features, const TestOptions& options = {});

}  // namespace topowatch
