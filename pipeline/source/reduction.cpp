#include "pipeline/source/reduction.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <mutex>
#include <opencv2/core/utility.hpp>
#include <opencv2/imgproc.hpp>

namespace topowatch {
namespace {

void area_means(const Image& image, FrameSize size, Image& reduced) {
  // Sources already run side by side, so OpenCV's own threads would only get in their way.
  static std::once_flag once;
  std::call_once(once, [] { cv::setNumThreads(0); });

  reduced.resize(size.width, size.height);
  cv::Mat to(size.height, size.width, CV_32F, reduced.pixels.data());
  cv::resize(cv::Mat(image.pixels).reshape(1, image.height), to, to.size(), 0, 0, cv::INTER_AREA);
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

}  // namespace topowatch
