#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "core/steps/noise.hpp"

namespace topowatch {

// A pattern that repeats, such as a day's or a year's.
struct Cycle {
  double frequency = 0;  // in turns a tick
  double origin = 0;     // the tick at which the phases count
  std::vector<std::complex<double>> harmonics;

  [[nodiscard]] double period() const { return 1 / frequency; }
  // Its mean is 0.
  [[nodiscard]] double at(double tick) const;
};

// The clearest cycle, whatever steps or drifts under it. A pattern that jumps between levels is a
// row of steps and no cycle, unless it is too short for steps that lie `min_distance` apart.
std::optional<Cycle> find_cycle(const Readings& readings, int min_distance);

}  // namespace topowatch
