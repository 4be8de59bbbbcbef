#pragma once

#include <array>
#include <vector>

#include "core/image.hpp"

namespace topowatch {

struct ChangedPlace {
  double x = 0, y = 0, radius = 0;  // in pixels
  double difference = 0;            // where it is largest, after less before
  bool mixed = false;               // parts of it brightened, and parts darkened
};

// Where a picture differs after a change, the clearest place first. Each side is given as the
// averages of its earlier and its later half, and what differs between those is no change. Nor is a
// change of gain. None if the change has no fixed place, or is everywhere.
std::vector<ChangedPlace> find_changed_places(const std::array<Image, 2>& before,
                                              const std::array<Image, 2>& after);

}  // namespace topowatch
