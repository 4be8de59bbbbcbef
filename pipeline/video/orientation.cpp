#include "pipeline/video/orientation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace topowatch {
namespace {

template <class T>
void turn(std::vector<T>& values, int& width, int& height, int channels, Orientation orientation) {
  if (orientation == Orientation{}) return;
  std::vector<T> upright(values.size());
  const T* from = values.data();
  for (int y = 0; y < height; ++y) {
    const std::size_t v = orientation.mirror_y ? height - 1 - y : y;
    for (int x = 0; x < width; ++x, from += channels) {
      const std::size_t u = orientation.mirror_x ? width - 1 - x : x;
      const std::size_t to = orientation.transpose ? u * height + v : v * width + u;
      std::copy_n(from, channels, &upright[to * channels]);
    }
  }
  values = std::move(upright);
  if (orientation.transpose) std::swap(width, height);
}

}  // namespace

Orientation orientation_of(const std::int32_t* display_matrix) {
  // The stored (x, y) is shown at (a x + c y, b x + d y).
  const double a = display_matrix[0], b = display_matrix[1];
  const double c = display_matrix[3], d = display_matrix[4];
  if (std::abs(b) + std::abs(c) > std::abs(a) + std::abs(d)) {
    return {.transpose = true, .mirror_x = b < 0, .mirror_y = c < 0};
  }
  return {.mirror_x = a < 0, .mirror_y = d < 0};
}

void turn_upright(Image& image, Orientation orientation) {
  turn(image.pixels, image.width, image.height, 1, orientation);
}

void turn_upright(Picture& picture, Orientation orientation) {
  turn(picture.bytes, picture.width, picture.height, picture.channels, orientation);
}

}  // namespace topowatch
