#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/detector/interface/change.hpp"

namespace topowatch {

// Each is the value after a change, divided by the value before it.
struct ChangeRatios {
  double brightness = 1;
  double grain = 1;
};
// The box around the mask's pixels, but for a few strays.
Region region_of(std::vector<std::uint8_t> mask, int width);
// Words for where a region is, such as "at the top left".
std::string place_of(const Region& region);
// Plain words for the change's kind and region.
std::string what_happened(const Change& change, const ChangeRatios& ratios);
// Makes a sentence of the words, adding the change's zone and whether it came during an outage.
std::string in_context(std::string sentence, const Change& change);

}  // namespace topowatch
