#pragma once

#include <hwy/contrib/sort/vqsort.h>

#include <span>
#include <vector>

#include "core/topology/diagram.hpp"
#include "core/topology/scratch.hpp"

namespace topowatch {

// f_stat: 18 statistics of each diagram, in the order of fstat_names(). One that is undefined is 0.
class PersistenceStatistics {
 public:
  static constexpr int kCount = 36;

  void compute(const Diagrams& diagrams, std::span<double> features);

 private:
  [[nodiscard]] double alps(std::span<const double> sorted_lives);

  Scratch<double> mids_, lives_;
  std::vector<double> logarithms_;  // of 1, 2, 3, ...
  hwy::Sorter sorter_;
};

}  // namespace topowatch
