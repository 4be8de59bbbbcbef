#pragma once

#include <cstdint>
#include <vector>

#include "core/image.hpp"

namespace topowatch {

// Fractions of the frame from its top left corner, so a polygon outlives a change of resolution.
struct Point {
  double x = 0;
  double y = 0;
  bool operator==(const Point&) const = default;
};
using Polygon = std::vector<Point>;

// One byte a pixel, row by row: 1 where the pixel's centre is inside (even-odd rule).
std::vector<std::uint8_t> rasterise(const Polygon& polygon, int width, int height);

// The pixels of a mask, cut out of each frame that holds it.
class Cutout {
 public:
  Cutout() = default;
  // The mask may be that of a part of the frame, which begins at `left` and `top`.
  Cutout(const std::vector<std::uint8_t>& mask, int width, int left = 0, int top = 0);

  // Gives the mask's bounding box, NaN outside the mask; 0 x 0 for an empty mask.
  void apply(const Image& frame, Image& cut) const;
  [[nodiscard]] bool empty() const { return mask_.empty(); }
  [[nodiscard]] int left() const { return left_; }
  [[nodiscard]] int top() const { return top_; }

 private:
  std::vector<std::uint8_t> mask_;  // of the bounding box
  int left_ = 0, top_ = 0, right_ = 0, bottom_ = 0;
};

}  // namespace topowatch
