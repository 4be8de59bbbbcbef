#pragma once

#include <Eigen/Core>

#include <complex>
#include <optional>
#include <span>
#include <vector>

#include "core/steps/noise.hpp"

namespace topowatch {

// A pattern that repeats, such as a day's or a year's.
struct Cycle {
  double frequency = 0;  // in turns a tick
  double origin = 0;     // the tick at which the phases count
  std::vector<std::complex<double>> harmonics;

  [[nodiscard]] double period() const { return 1 / frequency; }
  // The cycle's value at this time. Its mean over a period is 0.
  [[nodiscard]] double at(double tick) const;
};

// The clearest cycle, whatever steps or drifts under it. A pattern that jumps between levels is a
// row of steps and no cycle, unless it is too short for steps that lie `min_distance` apart.
std::optional<Cycle> find_cycle(const Readings& readings, int min_distance);

struct ScreeningOptions {
  int min_distance = 10;       // rows between steps; a run of up to half as many can be wild
  bool one_scene = false;      // the features describe the same frames, so only whole rows are wild
  bool keep_wild = false;      // they are only listed
  std::span<const int> clock;  // as for Readings
};

struct WildValue {
  int row = 0;
  int feature = 0;  // -1 for the whole row
};

struct FoundCycle {
  int feature = 0;
  double period = 0;  // in ticks
};

struct Screening {
  std::vector<WildValue> wild;  // by row
  std::vector<FoundCycle> cycles;
};

// Prepares a table for the step tests: wild values become missing, and cycles are taken out.
Screening screen(Eigen::MatrixXd& features, const ScreeningOptions& options);

}  // namespace topowatch
