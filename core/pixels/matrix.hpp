#pragma once

#include <cmath>
#include <mutex>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "core/embedding/smoother.hpp"
#include "core/image.hpp"

namespace topowatch {

// Shares the image's pixels.
inline cv::Mat1f matrix_of(const Image& image) {
  return cv::Mat(image.pixels).reshape(1, image.height);
}

// Sources already run side by side, so OpenCV's own threads would only get in their way.
inline void keep_opencv_on_one_thread() {
  static std::once_flag once;
  std::call_once(once, [] { cv::setNumThreads(0); });
}

// A copy for OpenCV, less its mean, with 0 for each pixel that has no value.
inline cv::Mat1f centred_matrix(const Image& image) {
  const auto mean = static_cast<float>(measure_frame(image).moments.mean);
  cv::Mat1f matrix(image.height, image.width);
  float* out = matrix[0];
  for (const float value : image.pixels) *out++ = std::isfinite(value) ? value - mean : 0;
  return matrix;
}

inline cv::Mat1f gaussian_blurred(const cv::Mat1f& matrix, double sigma) {
  cv::Mat1f blurred;
  cv::GaussianBlur(matrix, blurred, {}, sigma, sigma, cv::BORDER_REFLECT);
  return blurred;
}

}  // namespace topowatch
