#pragma once

#include <cstdint>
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

}  // namespace topowatch
