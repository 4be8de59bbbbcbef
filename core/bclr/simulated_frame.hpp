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
inline void simulate_frame(double intensity, Random& random, Image& frame) {
  frame.resize(kSimulatedSide, kSimulatedSide);
  for (float& pixel : frame.pixels) pixel = static_cast<float>(random.normal());
  const int centre_x = random.between(5, 44);
  const int centre_y = random.between(5, 44);
  const int half_width = random.between(2, 4);
  const int half_height = random.between(2, 4);
  for (int y = centre_y - half_height; y < centre_y + half_height; ++y) {
    for (int x = centre_x - half_width; x < centre_x + half_width; ++x) {
      frame.at(x, y) += static_cast<float>(intensity);
    }
  }
}

}  // namespace topowatch
