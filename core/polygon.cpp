#include "core/polygon.hpp"

#include <algorithm>
#include <limits>

namespace topowatch {
namespace {

bool contains(const Polygon& polygon, Point point) {
  bool inside = false;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point a = polygon[i];
    const Point b = polygon[(i + 1) % polygon.size()];
    if ((a.y > point.y) == (b.y > point.y)) continue;
    if (point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)) inside = !inside;
  }
  return inside;
}

}  // namespace

std::vector<std::uint8_t> rasterise(const Polygon& polygon, int width, int height) {
  std::vector<std::uint8_t> mask(static_cast<std::size_t>(width) * height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      mask[y * width + x] = contains(polygon, {(x + 0.5) / width, (y + 0.5) / height}) ? 1 : 0;
    }
  }
  return mask;
}

Cutout::Cutout(const std::vector<std::uint8_t>& mask, int width, int left, int top) {
  left_ = top_ = std::numeric_limits<int>::max();
  for (int i = 0; i < std::ssize(mask); ++i) {
    if (mask[i] == 0) continue;
    left_ = std::min(left_, left + i % width);
    top_ = std::min(top_, top + i / width);
    right_ = std::max(right_, left + i % width + 1);
    bottom_ = top + i / width + 1;
  }
  if (right_ == 0) left_ = top_ = 0;
  for (int y = top_; y < bottom_; ++y) {
    const auto row = mask.begin() + (y - top) * width + (left_ - left);
    mask_.insert(mask_.end(), row, row + (right_ - left_));
  }
}

void Cutout::apply(const Image& frame, Image& cut) const {
  cut.resize(right_ - left_, bottom_ - top_);
  for (int y = top_; y < bottom_; ++y) {
    for (int x = left_; x < right_; ++x) {
      const bool inside = mask_[(y - top_) * cut.width + x - left_] != 0;
      cut.at(x - left_, y - top_) =
          inside ? frame.at(x, y) : std::numeric_limits<float>::quiet_NaN();
    }
  }
}

}  // namespace topowatch
