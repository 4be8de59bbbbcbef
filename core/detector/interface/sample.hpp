#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/detector/interface/change.hpp"
#include "core/image.hpp"
#include "core/topology/diagram.hpp"

namespace topowatch {

// One frame, reduced as DetectorOptions asks. `frame` and `seconds` never fall.
struct Sample {
  std::int64_t frame = 0;
  double seconds = 0;
  Image image;
  int bits = 8;  // of the source
  Image cb, cr;  // chroma around 0 in 8-bit units, best at half of `image`'s sides; or empty
  bool keys_are_rare = false;  // an alert would be late if it waited for the next key frame
};

// Gives the samples that lie strictly between two frames which were pushed one after the other, at
// the analysis rate. None if they are gone, or if none was passed over.
using Replay = std::function<std::vector<Sample>(std::int64_t after, std::int64_t before)>;

// What the detector sees now, for people to look at; of the zone with the most evidence.
struct DetectorView {
  std::vector<std::pair<double, double>> evidence;  // (stream seconds, evidence); alerts at 1
  std::vector<std::pair<std::int64_t, double>> posterior;  // (frame, mass) over the window
  std::vector<Driver> drivers;
  Diagrams diagrams;
};

}  // namespace topowatch
