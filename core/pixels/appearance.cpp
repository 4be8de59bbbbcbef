#include "core/pixels/appearance.hpp"

#include <Eigen/Core>
#include <cmath>

#include "core/embedding/smoother.hpp"

namespace topowatch {
namespace {

// The mean squared difference of pixels `lag` apart, across and down, in some hundred rows.
double variogram_at(const Image& frame, int lag) {
  constexpr int kMostRows = 256;
  const int count = frame.width - lag;
  double sum = 0, pairs = 0;
  for (int y = 0; count > 0 && y + lag < frame.height; y += frame.height / kMostRows + 1) {
    const float* start = &frame.pixels[static_cast<std::size_t>(y) * frame.width];
    const auto row_at = [&](int offset) { return Eigen::ArrayXf::Map(start + offset, count); };
    const auto squares =
        (row_at(lag) - row_at(0)).square() + (row_at(lag * frame.width) - row_at(0)).square();
    const float whole = squares.sum();
    sum += std::isfinite(whole) ? whole : squares.isFinite().select(squares, 0).sum();
    pairs += static_cast<double>(std::isfinite(whole) ? count : squares.isFinite().count());
  }
  return pairs > 0 ? sum / pairs : 0;
}

}  // namespace

Appearance appearance_of(const Image& frame) {
  Appearance appearance{.brightness = measure_frame(frame).moments.mean};
  if (const double nearest = variogram_at(frame, 1); nearest > 0)
    appearance.texture = {variogram_at(frame, 2) / nearest, variogram_at(frame, 4) / nearest};
  return appearance;
}

}  // namespace topowatch
