#pragma once

#include <span>
#include <vector>

#include "core/topology/bucket_sorter.hpp"
#include "core/topology/diagram.hpp"
#include "core/topology/scratch.hpp"

namespace topowatch {

// f_stat: 18 statistics of each diagram, in the order of their names. One that is undefined is 0.
class PersistenceStatistics {
 public:
  static constexpr int kCount = 36;

  void compute(const Diagrams& diagrams, std::span<double> features);

 private:
  static double itself(const double& value) { return value; }
  [[nodiscard]] double alps(std::span<const double> sorted_lives);

  Scratch<double> mids_, lives_;
  std::vector<double> logarithms_;  // of 1, 2, 3, ...
  BucketSorter<double, itself> sorter_;
};

}  // namespace topowatch
