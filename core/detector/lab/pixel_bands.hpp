#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/detector/memory/observation.hpp"

namespace topowatch {

// Each pixel's median over some observations, and its band: the range of its values without the
// highest and the lowest eighth.
struct PixelBands {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> low, median, high;
};

PixelBands pixel_bands(const Observations& observations);

// 1 for each watched pixel whose band after lies this many margins outside its band before.
std::vector<std::uint8_t> shifted_pixels(const PixelBands& before, const PixelBands& after,
                                         std::span<const std::uint8_t> watched, double margins);

// The same for a change that the noise of single pixels hides: 1 where the medians' smoothed
// difference stands far out from that of the other watched pixels.
std::vector<std::uint8_t> faintly_shifted_pixels(const PixelBands& before, const PixelBands& after,
                                                 std::span<const std::uint8_t> watched);

}  // namespace topowatch
