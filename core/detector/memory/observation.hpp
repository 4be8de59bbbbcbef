#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/image.hpp"

namespace topowatch {

// A frame as the detector remembers it: small, and in 256 grey levels.
struct Thumbnail {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> grey;
};

// The source's values that become grey levels 0 and 255.
struct Levels {
  float black = 0;
  float white = 255;
};

// Video of up to 12 bits fills its range. Deeper data seldom does, so its levels follow the frame.
Levels levels_for(const Image& frame, int bits);
// Whether a frame whose own levels are `best` would be cut off, or pressed into a few grey levels.
bool clips(const Levels& levels, const Levels& best);
bool squeezes(const Levels& levels, const Levels& best);

// Area-averages `frame` to the given size; NaN pixels are left out.
Image resample(const Image& frame, int width, int height);
Thumbnail make_thumbnail(const Image& frame, const Levels& levels);

// What one zone keeps of one sample.
struct Observation {
  std::int64_t frame = -1;   // -1 when it comes from a saved baseline
  std::int64_t skipped = 0;  // frames since the sample before, which nobody looked at
  double seconds = 0;
  double clock = 0;  // watched time in holds; it stands still during an outage
  bool after_gap = false;
  std::shared_ptr<const Thumbnail> thumbnail;  // absent from a saved series of features
  std::vector<float> features;
};

// Oldest first.
using Observations = std::vector<std::shared_ptr<const Observation>>;

// At most `count` of them, evenly spread, with the first and the last.
inline Observations spread_evenly(const Observations& all, std::size_t count) {
  if (all.size() <= count) return all;
  Observations chosen;
  for (std::size_t i = 0; i < count; ++i) chosen.push_back(all[i * (all.size() - 1) / (count - 1)]);
  return chosen;
}

}  // namespace topowatch
