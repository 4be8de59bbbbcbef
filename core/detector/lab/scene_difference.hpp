#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/detector/interface/change.hpp"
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

// How the scene after a change relates to the scene before. Ratios are after over before.
struct SceneDifference {
  double area = 0;        // the share of the watched pixels that changed
  double brightness = 1;  // over the changed pixels if they are many
  double fine_detail = 1;
  double coarse_detail = 1;
  double grain = 1;       // the typical pixel's flicker from frame to frame
  double kept_edges = 1;  // of the changed pixels: 1 if edges run as they did, 0 if unrelated
  double new_detail = 1;  // fine detail among the changed pixels
  double darks = 0;       // how far the darkest tenth rose, in grey levels
  double realigned = 0;   // how much better the pictures match when one is shifted
};

SceneDifference compare_scenes(const PixelBands& before, const PixelBands& after,
                               std::span<const std::uint8_t> changed,
                               std::span<const std::uint8_t> watched);

ChangeKind kind_of(const SceneDifference& difference, const Region& region);

// As what_happened(), but blames no lens, camera or smoke. `brightened` is the share of the changed
// pixels that became brighter.
std::string what_is_seen(const Change& change, const SceneDifference& difference,
                         double brightened);

}  // namespace topowatch
