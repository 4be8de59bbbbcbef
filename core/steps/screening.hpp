#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace topowatch {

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

// What every step test needs done first: wild values become missing, and cycles are taken out.
Screening screen(Eigen::MatrixXd& features, const ScreeningOptions& options);

}  // namespace topowatch
