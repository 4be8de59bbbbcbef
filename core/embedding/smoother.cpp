#include "core/embedding/smoother.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

namespace topowatch {
namespace {

std::vector<double> gaussian_weights(double sigma) {
  if (!(sigma >= 0 && sigma <= kMaxSigma)) {
    throw std::invalid_argument("sigma must be from 0 (no smoothing) to 100 pixels");
  }
  const int radius = static_cast<int>(std::floor(4 * sigma + 0.5));
  if (radius == 0) return {1.0};
  std::vector<double> bell;
  for (int x = -radius; x <= radius; ++x) {
    bell.push_back(std::exp(-0.5 / (sigma * sigma) * (x * x)));
  }
  const double sum = pairwise_sum(bell);
  bell.erase(bell.begin(), bell.begin() + radius);
  for (double& weight : bell) weight /= sum;
  return bell;
}

Moments moments_of_finite(std::span<const float> pixels) {
  double count = 0, sum = 0, squares = 0;
  for (const float pixel : pixels) {
    if (!std::isfinite(pixel)) continue;
    count += 1;
    sum += pixel;
  }
  if (count == 0) return {};
  const double mean = sum / count;
  for (const float pixel : pixels) {
    if (std::isfinite(pixel)) squares += (pixel - mean) * (pixel - mean);
  }
  return {.mean = mean, .deviation = std::sqrt(squares / count)};
}

void divide_by_presence(std::span<const float> pixels, std::span<const double> sums,
                        std::span<const double> presence, std::span<double> out) {
  for (std::size_t x = 0; x < out.size(); ++x) {
    const bool known = std::isfinite(pixels[x]) || presence[x] > 0.5;
    // Rounded, or the division's last bit would turn a plateau beside a gap into many pairs.
    out[x] = known ? static_cast<float>(sums[x] / presence[x]) : kAbsent;
  }
}

}  // namespace

FrameMoments measure_frame(const Image& frame) {
  const Moments moments = moments_of(frame.pixels);
  if (std::isfinite(moments.mean)) return {.moments = moments};
  return {.moments = moments_of_finite(frame.pixels), .complete = false};
}

RowSmoother::RowSmoother(double sigma)
    : weights_(gaussian_weights(sigma)), taps_(2 * radius() + 1), column_taps_(taps_.size()) {}

void RowSmoother::start(int width, int height) {
  constexpr std::size_t kLine = 8;  // doubles in a cache line; rows start on one
  const auto whole_lines = [](std::size_t count) { return (count + kLine - 1) / kLine * kLine; };
  const std::size_t kept = std::bit_ceil(std::min<std::size_t>(taps_.size(), height));
  const std::size_t margin = whole_lines(radius());
  width_ = width;
  height_ = height;
  row_mask_ = static_cast<int>(kept) - 1;
  pitch_ = whole_lines(width + kRowSlack);
  rows_.resize((kept + 2) * pitch_ + 2 * margin + kLine);
  offset_ = kLine - reinterpret_cast<std::uintptr_t>(rows_.data()) / sizeof(double) % kLine;
  output_ = &rows_[offset_ + kept * pitch_];
  blurred_ = output_ + pitch_ + margin;
  for (int k = 0; k < std::ssize(taps_); ++k) column_taps_[k] = blurred_ + k - radius();
}

std::span<const double> RowSmoother::output(int y) {
  const int reach = radius();
  if (reach == 0) return {input(y), static_cast<std::size_t>(width_)};
  for (int k = 0; k <= 2 * reach; ++k) taps_[k] = input(std::clamp(y + k - reach, 0, height_ - 1));
  filter_rows(taps_.data(), weights_, width_, blurred_);
  std::fill_n(blurred_ - reach, reach, blurred_[0]);
  std::fill_n(blurred_ + width_, reach, blurred_[width_ - 1]);
  filter_rows(column_taps_.data(), weights_, width_, output_);
  return {output_, static_cast<std::size_t>(width_)};
}

FrameSmoother::FrameSmoother(double sigma) : values_(sigma), presence_(sigma) {}

void FrameSmoother::apply(const Image& frame, const FrameMoments& measured, Filtration& smoothed) {
  smoothed.resize(frame.width, frame.height);
  if (frame.pixels.empty()) return;
  Moments moments = measured.moments;
  if (moments.deviation == 0) moments.deviation = 1;
  values_.start(frame.width, frame.height);
  presence_.start(frame.width, frame.height);
  const auto pixels_of = [&frame](int y) {
    return std::span(frame.pixels).subspan(static_cast<std::size_t>(y) * frame.width, frame.width);
  };
  for (int y = 0, fed = 0; y < frame.height; ++y) {
    for (; fed < std::min(y + values_.radius() + 1, frame.height); ++fed) {
      feed(pixels_of(fed), fed, moments, measured.complete);
    }
    const std::span<const double> sums = values_.output(y);
    if (measured.complete) {
      std::copy(sums.begin(), sums.end(), smoothed.row(y).begin());
    } else {
      divide_by_presence(pixels_of(y), sums, presence_.output(y), smoothed.row(y));
    }
  }
}

void FrameSmoother::feed(std::span<const float> pixels, int y, Moments moments, bool complete) {
  double* values = values_.input(y);
  standardise_row(pixels, moments, values);
  if (complete) return;
  double* presence = presence_.input(y);
  for (std::size_t x = 0; x < pixels.size(); ++x) {
    const bool present = std::isfinite(pixels[x]);
    presence[x] = present ? 1 : 0;
    values[x] = present ? values[x] : 0;
  }
}

}  // namespace topowatch
