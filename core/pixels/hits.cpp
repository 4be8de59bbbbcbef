#include "core/pixels/hits.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/embedding/smoother.hpp"
#include "core/quantile.hpp"

namespace topowatch {
namespace {

constexpr double kBrightDeviations = 8;  // of the whole frame, which the hits themselves widen
constexpr double kHitDeviations = 20;    // of the other pixels
constexpr double kMostLitShare = 0.1;    // of a hit's height, by which its neighbours may rise

double median_of_neighbours(const Image& frame, std::size_t pixel) {
  const int x = static_cast<int>(pixel % frame.width), y = static_cast<int>(pixel / frame.width);
  std::vector<double> values;
  for (int row = std::max(y - 1, 0); row < std::min(y + 2, frame.height); ++row) {
    for (int column = std::max(x - 1, 0); column < std::min(x + 2, frame.width); ++column) {
      if (std::isfinite(frame.at(column, row))) values.push_back(frame.at(column, row));
    }
  }
  return median_of(values);
}

}  // namespace

bool HitRemover::clean(Image& frame) {
  const Moments all = measure_frame(frame).moments;
  const auto level = static_cast<float>(all.mean + kBrightDeviations * all.deviation);
  const std::vector<std::size_t> before = std::exchange(bright_, {});
  const auto is_bright = [level](float value) { return value > level && value < INFINITY; };
  if (std::ranges::count_if(frame.pixels, is_bright) > 0) {
    for (std::size_t i = 0; i < frame.pixels.size(); ++i) {
      if (is_bright(frame.pixels[i])) bright_.push_back(i);
    }
  }
  if (!std::exchange(started_, true) || bright_.empty()) return false;

  Image others = frame;
  for (const std::size_t pixel : bright_) others.pixels[pixel] = NAN;
  const Moments usual = measure_frame(others).moments;
  std::vector<std::pair<std::size_t, double>> hits;
  for (const std::size_t pixel : bright_) {
    const double height = frame.pixels[pixel] - usual.mean;
    const double around = median_of_neighbours(frame, pixel);
    // If the rest of the frame is flat, lone bright pixels are the signal itself, and must stay.
    if (usual.deviation > 1e-4 * height && height > kHitDeviations * usual.deviation &&
        around - usual.mean < kMostLitShare * height && !std::ranges::binary_search(before, pixel))
      hits.emplace_back(pixel, around);
  }
  for (const auto& [pixel, value] : hits) frame.pixels[pixel] = static_cast<float>(value);
  return !hits.empty();
}

}  // namespace topowatch
