#include "pipeline/monitor/freeze_watch.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch {
namespace {

// In grey levels. A covered lens or a dark room is coded as the same blank picture every time.
constexpr float kLeastContrast = 8;
// Shares of the contrast. Between key frames an encoder goes on refining a stopped picture.
constexpr float kKeyTolerance = 5e-5F;
constexpr float kRefinementTolerance = 5e-4F;
constexpr float kLargestRefinement = 0.1F;
// Without key frames to compare, the picture has to stand still this many times as long.
constexpr double kPatienceWithoutKeys = 10;

struct Difference {
  float mean = 0;
  float largest = 0;
};

Difference difference(const Image& one, const Image& other) {
  float sum = 0;
  float largest = 0;
  for (std::size_t i = 0; i < one.pixels.size(); ++i) {
    const float step = std::abs(one.pixels[i] - other.pixels[i]);
    sum += step;
    largest = std::max(largest, step);
  }
  return {sum / static_cast<float>(one.pixels.size()), largest};
}

}  // namespace

bool Stillness::proves_freeze(double frozen_seconds) const {
  return seconds >= frozen_seconds * (repeated_keys > 0 ? 1 : kPatienceWithoutKeys);
}

Stillness FreezeWatch::observe(const Image& image, const FrameStamp& stamp) {
  const bool resized = image.width != key_.width || image.height != key_.height;
  const bool moved = resized || shows_life(image, stamp.key);
  if (moved) {
    still_since_ = stamp.seconds;
    repeated_keys_ = 0;
  } else if (stamp.key) {
    ++repeated_keys_;
  }
  if (stamp.key || resized) {
    key_ = image;
    const auto [darkest, brightest] = std::ranges::minmax(image.pixels);
    contrast_ = brightest - darkest;
    restlessness_ = 0;
  }
  previous_ = image;
  return {.moved = moved, .seconds = stamp.seconds - still_since_, .repeated_keys = repeated_keys_};
}

bool FreezeWatch::shows_life(const Image& image, bool key) {
  if (!(contrast_ >= kLeastContrast)) return true;
  const Difference from_key = difference(image, key_);
  // A short clip played in a loop repeats its key frame too, but is restless in between.
  if (key) return !(from_key.mean <= kKeyTolerance * contrast_) || restlessness_ > 0;
  restlessness_ += difference(image, previous_).mean > kRefinementTolerance * contrast_ ? 1 : -1;
  return from_key.largest > kLargestRefinement * contrast_;
}

}  // namespace topowatch
