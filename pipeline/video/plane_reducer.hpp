#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/image.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {

struct Plane {
  const std::uint8_t* data = nullptr;
  std::ptrdiff_t stride = 0;
  FrameSize size;
};

// Area-averages a decoder's 8-bit plane, reading each byte once. The sums are integers, so every
// vector target gives the same result.
class PlaneReducer {
 public:
  // Columns are summed in 16 bits, which bounds the factor.
  static bool can_reduce(FrameSize from, FrameSize to);
  void reduce(const Plane& plane, FrameSize size, Image& reduced);

 private:
  // The pixels that one output pixel covers along an axis, the outer two of them in part.
  struct Span {
    int first = 0, last = 0;
    std::uint16_t first_weight = 0, inner_weight = 0, last_weight = 0;
    float scale = 0;  // 1 over the sum of the weights
  };
  static std::vector<Span> spans(int from, int to);

  FrameSize from_, to_;
  std::vector<Span> rows_, columns_;
  std::vector<std::uint16_t> sums_;
};

}  // namespace topowatch
