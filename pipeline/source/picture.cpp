#include "pipeline/source/picture.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "core/quantile.hpp"

namespace topowatch {
namespace {

constexpr double kClippedShare = 0.005;
constexpr std::size_t kQuantileSample = 1 << 14;

// An even sample of the finite pixels.
std::vector<float> sampled_values(const Image& image) {
  // The step is odd, so that it does not keep to a few columns of a frame 2^n wide.
  const std::size_t step = (image.pixels.size() / kQuantileSample) | 1U;
  std::vector<float> values;
  for (std::size_t i = 0; i < image.pixels.size(); i += step) {
    if (std::isfinite(image.pixels[i])) values.push_back(image.pixels[i]);
  }
  return values;
}

// The values shown as black and as white.
std::pair<double, double> display_range(const Image& image) {
  const std::vector<float> values = sampled_values(image);
  if (values.empty()) return {0, 1};
  for (const double clipped : {kClippedShare, 0.0}) {
    const double black = quantile(values, clipped), white = quantile(values, 1 - clipped);
    if (white > black) return {black, white};
  }
  const double flat = values.front();
  return {flat - std::max(1.0, std::abs(flat)), flat + std::max(1.0, std::abs(flat))};
}

}  // namespace

Picture stretch_to_picture(const Image& image) {
  const auto [black, white] = display_range(image);
  const double gain = 255 / (white - black);
  Picture picture{.width = image.width, .height = image.height};
  picture.bytes.resize(image.pixels.size());
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    const double grey = (image.pixels[i] - black) * gain + 0.5;
    picture.bytes[i] = grey > 0 ? static_cast<std::uint8_t>(std::min(grey, 255.0)) : 0;
  }
  return picture;
}

Image without_gaps(Image frame) {
  constexpr float kLeastHighGap = 32767;  // below it, a plateau is a sensor that saturates
  constexpr double kMargin = 2;           // to the other values, in widths of their range
  std::vector<float> values = sampled_values(frame);
  if (values.size() < 2) return frame;
  std::ranges::sort(values);
  const bool high = values.back() >= kLeastHighGap && values.back() == values[values.size() - 2];
  const bool low = values[0] < 0 && values[0] == values[1];
  const auto first = low ? std::ranges::upper_bound(values, values[0]) : values.begin();
  const float high_gaps = values.back() - 3;  // dead pixels often have the values next to it
  const auto end = high ? std::ranges::lower_bound(values, high_gaps) : values.end();
  if (first >= end) return frame;
  const std::ptrdiff_t tail = (end - first) / 500;
  const double least = first[tail], most = end[-1 - tail], margin = kMargin * (most - least);
  for (float& pixel : frame.pixels) {
    const bool above = high && pixel >= high_gaps && pixel > most + margin;
    const bool below = low && pixel == values[0] && pixel < least - margin;
    if (above || below) pixel = std::numeric_limits<float>::quiet_NaN();
  }
  return frame;
}

}  // namespace topowatch
