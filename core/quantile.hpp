#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace topowatch {

// The value that would stand at `rank`, from 0, if they were sorted. Reorders them.
template <class Values>
auto value_at_rank(Values& values, std::size_t rank) {
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

// The value of the nearest rank; 0 for no values.
template <class T = float>
T quantile(std::vector<T> values, double share) {
  if (values.empty()) return 0;
  return value_at_rank(values, std::lround(share * static_cast<double>(values.size() - 1)));
}

// The median. Of an even number of values, it is the upper of the middle two.
inline double median_of(std::span<const double> values) {
  return quantile<double>({values.begin(), values.end()}, 0.5);
}

}  // namespace topowatch
