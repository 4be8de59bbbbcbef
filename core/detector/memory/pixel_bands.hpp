#pragma once

#include <cstdint>
#include <vector>

#include "core/detector/memory/observation.hpp"

namespace topowatch {

// A band leaves out this many of `count` sorted values at each end: an eighth.
constexpr std::size_t outliers_among(std::size_t count) { return count / 8; }

// Each pixel's usual range and median over some observations, with exposure evened out.
struct PixelBands {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> low, median, high;
  double gain = 1;        // the exposure at which the levels stand
  double correction = 1;  // what the typical observation was multiplied by
};

double median_gain(const Observations& observations);
// Corrects each observation towards `gain`, but no further than auto-exposure plausibly goes.
PixelBands pixel_bands(const Observations& observations, double gain);
// What a brighter exposure clipped cannot be compared with what the other still shows.
std::uint8_t common_white(const PixelBands& after);
// The width of a typical pixel's band, in grey levels: its noise, unless most of the view moves.
int grain_of(const PixelBands& bands);
// What the observation's levels are multiplied by to stand at `gain`.
double exposure_correction(double observed_gain, double gain);

}  // namespace topowatch
