#pragma once

#include <cstdint>
#include <span>

#include "core/image.hpp"
#include "pipeline/source/picture.hpp"

namespace topowatch {

struct FrameSize {
  int width = 0;
  int height = 0;
  bool operator==(const FrameSize&) const = default;
};

// Keeps the shape, and never enlarges. A `longest_side` of 0 keeps the size.
FrameSize reduced_size(FrameSize full, int longest_side);

// Each pixel becomes the mean of the area it covers, leaving out NaN.
void reduce_image(const Image& image, FrameSize size, Image& reduced);
// The same, to reduced_size().
Image reduced_to(const Image& image, int longest_side);

// One of the eight ways to store a picture. The mirrors act on the stored axes.
struct Orientation {
  bool transpose = false;
  bool mirror_x = false;
  bool mirror_y = false;
};

// From libav's display matrix, rounded to a quarter turn. `otherwise` if it has not nine values.
Orientation orientation_of(std::span<const std::uint8_t> matrix, Orientation otherwise = {});

void turn_upright(Image& image, Orientation orientation);
void turn_upright(Picture& picture, Orientation orientation);

}  // namespace topowatch
