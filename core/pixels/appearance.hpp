#pragma once

#include <array>

#include "core/image.hpp"

namespace topowatch {

// What the standardised, smoothed features cannot show of a frame. It costs little beside them.
struct Appearance {
  double brightness = 0;
  // How much more pixels differ from those 2 and 4 away than from their neighbours. Fine structure,
  // such as a lattice, raises both.
  std::array<double, 2> texture{};
};

Appearance appearance_of(const Image& frame);

}  // namespace topowatch
