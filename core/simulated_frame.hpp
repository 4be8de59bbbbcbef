#pragma once

#include "core/bclr/random.hpp"
#include "core/image.hpp"

namespace topowatch {

inline constexpr int kSimulatedSide = 50;
// What the rectangle adds after the change in the paper's Experiment 1.
inline constexpr double kDarkRectangle = -2;

// Standard normal noise, plus `intensity` (0 before the change) on a rectangle that is drawn afresh
// for each frame. Its sides are 4, 6 or 8 pixels: the paper's tables come from sides of 2W, though
// its text says 2W + 1.
void simulate_frame(double intensity, Random& random, Image& frame);

}  // namespace topowatch
