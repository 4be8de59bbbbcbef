#include "analyze/study/scene.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/encoding.hpp"
#include "core/quantile.hpp"
#include "core/steps/noise.hpp"
#include "pipeline/source/geometry.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

constexpr std::uint8_t kNoValueGrey = 200;
// Small pictures are shown enlarged, where the blocks of a JPEG would pass for structure.
constexpr int kLargestLosslessSide = 256;

std::string to_data_url(const Picture& picture) {
  return std::max(picture.width, picture.height) <= kLargestLosslessSide
             ? "data:image/png;base64," + to_base64(encode_png(picture))
             : "data:image/jpeg;base64," + to_base64(encode_jpeg(picture));
}

// The range of the pixels' values, from the 0.2% to the 99.8% quantile.
std::pair<float, float> usual_range(const std::vector<Image>& images) {
  std::vector<float> values;
  for (const Image& image : images) {
    std::ranges::copy_if(image.pixels, std::back_inserter(values),
                         [](float value) { return std::isfinite(value); });
  }
  return {quantile(values, 0.002), quantile(values, 0.998)};
}

// Where the value lies from `low` (0) to `high` (1).
double share_of(double value, double low, double high) {
  if (high <= low) return value < low ? 0 : value > high ? 1 : 0.5;
  return std::clamp((value - low) / (high - low), 0.0, 1.0);
}

std::string draw_grey(const Image& image, std::pair<float, float> range) {
  Picture picture{.width = image.width, .height = image.height};
  for (const float value : image.pixels) {
    picture.bytes.push_back(std::isfinite(value)
                                ? std::lround(255 * share_of(value, range.first, range.second))
                                : kNoValueGrey);
  }
  return to_data_url(picture);
}

// Blue for darker, through white, to red for brighter. The report's legend has the same colours.
std::string draw_signed(const Image& image, double scale) {
  constexpr std::array<double, 3> kDarker{33, 102, 172}, kBrighter{178, 24, 43};
  Picture picture{.width = image.width, .height = image.height, .channels = 3};
  for (const float value : image.pixels) {
    if (!std::isfinite(value)) {
      picture.bytes.insert(picture.bytes.end(), 3, kNoValueGrey);
      continue;
    }
    const double strength = std::abs(2 * share_of(value, -scale, scale) - 1);
    for (const double full : value < 0 ? kDarker : kBrighter) {
      picture.bytes.push_back(std::lround(255 + strength * (full - 255)));
    }
  }
  return to_data_url(picture);
}

// Binning hides the noise, but would also thin a small spot out. So a pixel that is far beyond the
// noise keeps its own value.
Image bin_difference(const Image& difference, int longest_side) {
  constexpr double kLeastJitters = 5;  // 7 deviations
  Image binned = reduced_to(difference, longest_side);
  const std::vector<double> pixels(difference.pixels.begin(), difference.pixels.end());
  const double least = kLeastJitters * jitter_of(Readings(pixels).values);
  for (std::int64_t y = 0; y < difference.height; ++y) {
    for (std::int64_t x = 0; x < difference.width; ++x) {
      const float value = difference.pixels[y * difference.width + x];
      float& bin = binned.at(static_cast<int>(x * binned.width / difference.width),
                             static_cast<int>(y * binned.height / difference.height));
      if (std::abs(value) > std::max<double>(least, std::abs(bin))) bin = value;
    }
  }
  return binned;
}

}  // namespace

Image shrink_to_fit(const Image& image, int longest_side) {
  return reduced_to(without_gaps(image), longest_side);
}

void draw_scene(const Image& before, const Image& after, const std::vector<Image>& frames,
                double sigma, Scene& scene) {
  const Image first = shrink_to_fit(before, kAveragePictureSide);
  const Image second = shrink_to_fit(after, kAveragePictureSide);
  const auto range = usual_range({first, second});
  scene.before.picture = draw_grey(first, range);
  scene.after.picture = draw_grey(second, range);

  if (before.width == after.width && before.height == after.height) {
    Image difference = without_gaps(after);
    std::ranges::transform(difference.pixels, before.pixels, difference.pixels.begin(),
                           std::minus());
    const int binned_side =
        static_cast<int>(std::max(after.width, after.height) / std::max(sigma, 1.0));
    const Image binned =
        bin_difference(difference, std::clamp(binned_side, 16, kAveragePictureSide));
    for (const float value : binned.pixels)
      scene.difference_scale = std::fmax(scene.difference_scale, std::abs(value));
    scene.difference_picture = draw_signed(binned, scene.difference_scale);
  }

  const auto frame_range = usual_range(frames);
  for (std::size_t i = 0; i < frames.size(); ++i)
    scene.frames[i].picture = draw_grey(frames[i], frame_range);
}

}  // namespace topowatch
