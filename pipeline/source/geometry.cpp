#include "pipeline/source/geometry.hpp"

#include <opencv2/core.hpp>
#include <opencv2/core/utility.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/pixels/matrix.hpp"

namespace topowatch {
namespace {

void area_means(const Image& image, FrameSize size, Image& reduced) {
  keep_opencv_on_one_thread();

  reduced.resize(size.width, size.height);
  const cv::Mat1f to = matrix_of(reduced);
  cv::resize(matrix_of(image), to, to.size(), 0, 0, cv::INTER_AREA);
}

template <class T>
void turn(std::vector<T>& values, int& width, int& height, int channels, Orientation orientation) {
  cv::Mat stored = cv::Mat(values).reshape(channels, height);
  if (orientation.mirror_x) cv::flip(stored, stored, 1);
  if (orientation.mirror_y) cv::flip(stored, stored, 0);
  if (!orientation.transpose) return;
  cv::transpose(stored.clone(), stored.reshape(channels, width));
  std::swap(width, height);
}

}  // namespace

FrameSize reduced_size(FrameSize full, int longest_side) {
  const int longest = std::max(full.width, full.height);
  if (longest_side <= 0 || longest <= longest_side) return full;
  const auto scale = [&](int side) {
    return std::max(1, static_cast<int>(std::lround(1.0 * side * longest_side / longest)));
  };
  return {scale(full.width), scale(full.height)};
}

void reduce_image(const Image& image, FrameSize size, Image& reduced) {
  const auto is_known = [](float value) { return std::isfinite(value); };
  area_means(image, size, reduced);
  if (std::ranges::all_of(reduced.pixels, is_known)) return;

  Image part = image;
  std::ranges::replace_if(part.pixels, std::not_fn(is_known), 0.0F);
  area_means(part, size, reduced);
  std::ranges::transform(image.pixels, part.pixels.begin(), is_known);
  Image known_share;
  area_means(part, size, known_share);
  std::ranges::transform(reduced.pixels, known_share.pixels, reduced.pixels.begin(),
                         std::divides());
}

Image reduced_to(const Image& image, int longest_side) {
  Image reduced;
  reduce_image(image, reduced_size({image.width, image.height}, longest_side), reduced);
  return reduced;
}

Orientation orientation_of(std::span<const std::uint8_t> matrix, Orientation otherwise) {
  if (matrix.size() < 9 * sizeof(std::int32_t)) return otherwise;
  const auto* display_matrix = reinterpret_cast<const std::int32_t*>(matrix.data());
  // The stored (x, y) is shown at (a x + c y, b x + d y).
  const double a = display_matrix[0], b = display_matrix[1];
  const double c = display_matrix[3], d = display_matrix[4];
  if (std::abs(b) + std::abs(c) > std::abs(a) + std::abs(d)) {
    return Orientation{.transpose = true, .mirror_x = b < 0, .mirror_y = c < 0};
  }
  return Orientation{.mirror_x = a < 0, .mirror_y = d < 0};
}

void turn_upright(Image& image, Orientation orientation) {
  turn(image.pixels, image.width, image.height, 1, orientation);
}

void turn_upright(Picture& picture, Orientation orientation) {
  turn(picture.bytes, picture.width, picture.height, picture.channels, orientation);
}

}  // namespace topowatch
