#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/polygon.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {

struct PixelBox {
  int left = 0, top = 0, right = 0, bottom = 0;  // the last two lie outside it

  [[nodiscard]] int width() const { return right - left; }
  [[nodiscard]] int height() const { return bottom - top; }
  [[nodiscard]] bool holds(int x, int y) const {
    return x >= left && x < right && y >= top && y < bottom;
  }
};

// Some pixels of a frame: a particle or a cell.
struct NamedRegion {
  std::string name;
  PixelBox box;
  std::vector<std::uint8_t> mask;  // of the box

  // Empty if none of it lies `within`.
  [[nodiscard]] Cutout cutout(const PixelBox& within) const;
};

// From a label image, a binary mask, or ImageJ's .roi or .zip. Their names differ. Throws
// InputError, also for a picture that has not the size of the frames.
std::vector<NamedRegion> read_regions(const std::string& path, FrameSize frames);

}  // namespace topowatch
