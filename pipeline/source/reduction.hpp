#pragma once

#include "core/image.hpp"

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

}  // namespace topowatch
