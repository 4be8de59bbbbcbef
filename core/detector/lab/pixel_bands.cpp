#include "core/detector/lab/pixel_bands.hpp"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "core/quantile.hpp"

namespace topowatch {
namespace {

// The margin, in grey levels: enough for compression, flicker and a pixel that is restless anyway.
constexpr double kFloor = 7;
constexpr double kShareOfLevel = 0.07;
constexpr double kShareOfBandBefore = 0.2;
constexpr double kShareOfBandAfter = 0.6;

}  // namespace

PixelBands pixel_bands(const Observations& observations) {
  const Thumbnail& first = *observations.front()->thumbnail;
  PixelBands bands{first.width, first.height, first.grey, first.grey, first.grey};
  std::vector<std::uint8_t> greys(observations.size());
  const std::size_t outliers = greys.size() / 8;
  for (std::size_t pixel = 0; pixel < first.grey.size(); ++pixel) {
    for (std::size_t i = 0; i < greys.size(); ++i)
      greys[i] = observations[i]->thumbnail->grey[pixel];
    std::ranges::sort(greys);
    bands.low[pixel] = greys[outliers];
    bands.median[pixel] = greys[greys.size() / 2];
    bands.high[pixel] = greys[greys.size() - 1 - outliers];
  }
  return bands;
}

std::vector<std::uint8_t> shifted_pixels(const PixelBands& before, const PixelBands& after,
                                         std::span<const std::uint8_t> watched, double margins) {
  std::vector<std::uint8_t> shifted(watched.size());
  for (std::size_t i = 0; i < watched.size(); ++i) {
    const int distance = std::max(after.low[i] - before.high[i], before.low[i] - after.high[i]);
    const double margin = kFloor + kShareOfLevel * std::max(after.low[i], before.low[i]) +
                          kShareOfBandBefore * (before.high[i] - before.low[i]) +
                          kShareOfBandAfter * (after.high[i] - after.low[i]);
    shifted[i] = distance >= margins * margin ? watched[i] : 0;
  }
  // Outlines one pixel thin come from a trembling mount. Opposite anchors make this an opening.
  cv::Mat1b mask(before.height, before.width, shifted.data());
  const cv::Mat1b square(2, 2, 1);
  cv::erode(mask, mask, square, {0, 0});
  cv::dilate(mask, mask, square, {1, 1});
  return shifted;
}

std::vector<std::uint8_t> faintly_shifted_pixels(const PixelBands& before, const PixelBands& after,
                                                 std::span<const std::uint8_t> watched) {
  constexpr double kUsualDistances = 9;  // six deviations of normal noise
  std::vector<double> moves(watched.size()), seen;
  for (std::size_t i = 0; i < moves.size(); ++i) moves[i] = after.median[i] - before.median[i];
  cv::Mat1d smooth(before.height, before.width, moves.data());
  cv::GaussianBlur(smooth, smooth, {}, 1.5);
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (watched[i] != 0) seen.push_back(moves[i]);
  }
  const double middle = median_of(seen);
  for (double& move : seen) move = std::abs(move - middle);
  const double least = std::max(kUsualDistances * median_of(seen), kFloor / 2);
  std::vector<std::uint8_t> shifted(moves.size());
  for (std::size_t i = 0; i < moves.size(); ++i)
    shifted[i] = std::min(std::abs(moves[i]), std::abs(moves[i] - middle)) > least ? watched[i] : 0;
  return shifted;
}

}  // namespace topowatch
