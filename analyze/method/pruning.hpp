#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "analyze/method/parallel_for.hpp"
#include "analyze/method/trends.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {

// 0, the candidate changes in rising order, then the number of rows. Blocks lie between them.
using Boundaries = std::vector<int>;

struct PruningOptions {
  int min_distance = 10;
  double significance = 0.05;
  double coarse_level = TestOptions().coarse_level;
  std::uint64_t seed = 1;
  ParallelFor parallel_for = one_by_one;
};

// Keeps the candidate changes that pass the test for a change and are not part of a drift. The
// plain steps need no test, and stay where they are. `features` and `trends` must outlive it.
class Pruner {
 public:
  Pruner(const Eigen::MatrixXd& features, const Trends& trends, PruningOptions options);

  [[nodiscard]] bool is_plain(int kappa) const { return plain_.contains(kappa); }
  // Puts the plain steps in, in place of the candidates near them.
  void add_plain_steps(Boundaries& boundaries) const;
  // Moves each to the clearest shift between its neighbours and drops the weakest, until all pass.
  void drop_unsupported(Boundaries& boundaries);
  // Adds the changes that the test finds in a block or in part of one. False if there is none.
  bool split_gaps(Boundaries& boundaries);
  // Of each change but the plain ones, on the blocks before and after it.
  std::vector<ChangeTest> tests_around(const Boundaries& boundaries);

 private:
  using Rows = std::pair<int, int>;  // the first, and one past the last

  bool drop_weakest(Boundaries& boundaries);
  [[nodiscard]] ChangeTest test_rows(Rows rows) const;
  std::vector<ChangeTest> tests_of(const std::vector<Rows>& windows);
  // The p-value that a test of these rows must reach.
  [[nodiscard]] double level(Rows rows) const;
  // The blocks, and the windows of a fixed dyadic grid that lie within one; the shortest first.
  [[nodiscard]] std::vector<Rows> windows_within(const Boundaries& boundaries) const;
  // 0 when there is no room for one, or nothing varies.
  [[nodiscard]] int clearest_shift(Rows rows) const;

  const Eigen::MatrixXd& features_;
  const Trends& trends_;
  std::set<int> plain_;
  Eigen::MatrixXd without_spikes_;
  PruningOptions options_;
  std::map<Rows, ChangeTest> tests_;
};

}  // namespace topowatch
