#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "core/analysis/parallel_for.hpp"

namespace topowatch {

// 0, the candidate changes in rising order, then the number of rows.
using Boundaries = std::vector<int>;

struct PruningOptions {
  int min_distance = 10;
  double significance = 0.05;
  std::uint64_t seed = 1;
  ParallelFor parallel_for = one_by_one;
};

// Moves each candidate to the clearest shift between its neighbours, drops the weakest until all
// pass the test for a change, and adds those that the test finds in the gaps.
Boundaries keep_supported(const Eigen::MatrixXd& features, Boundaries boundaries,
                          const PruningOptions& options);

}  // namespace topowatch
