#include "pipeline/monitor/key_frame_watch.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <utility>
#include <vector>

namespace topowatch {
namespace {

// Steps of log brightness, and a share of the picture: a little less than a detector asks for.
constexpr float kNewPatchStep = 0.18F, kSamePatchStep = 0.08F;
constexpr double kSmallestPatch = 0.002;
// That are kept. Where a car stood in a single one, the road would be new.
constexpr std::size_t kFewestKeyFrames = 3, kMostKeyFrames = 4;
constexpr float kNoiseFloor = 0.06F;  // of white, so that noise in the dark makes no step

// Beyond that of the typical pixel, which is a change of light.
cv::Mat1f steps_between(const Image& one, const Image& other) {
  cv::Mat1f steps = cv::Mat(one.pixels) - cv::Mat(other.pixels);
  std::vector<float> ranked(steps.begin(), steps.end());
  const auto middle = ranked.begin() + std::ssize(ranked) / 2;
  std::ranges::nth_element(ranked, middle);
  return cv::abs(steps.reshape(1, one.height) - *middle);
}

cv::Mat1b new_pixels(const Image& now, const std::deque<Image>& earlier) {
  cv::Mat1b pixels = steps_between(now, earlier.back()) < kSamePatchStep;
  for (std::size_t i = 0; i + 1 < earlier.size(); ++i) {
    pixels &= steps_between(now, earlier[i]) > kNewPatchStep;
  }
  return pixels;
}

bool holds_patch(cv::Mat1b pixels) {
  cv::morphologyEx(pixels, pixels, cv::MORPH_OPEN,
                   cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}));
  cv::Mat1i labels, stats;
  cv::Mat centres;
  int largest = 0;
  for (int label = cv::connectedComponentsWithStats(pixels, labels, stats, centres) - 1; label > 0;
       --label) {
    largest = std::max(largest, stats(label, cv::CC_STAT_AREA));
  }
  return largest >= kSmallestPatch * static_cast<double>(pixels.total());
}

}  // namespace

bool KeyFrameWatch::shows_new_patch(const Sample& key_frame) {
  Image now = key_frame.image;
  const float floor = std::ldexp(kNoiseFloor, key_frame.bits);
  for (float& value : now.pixels) value = std::log(std::max(value, 0.0F) + floor);
  std::erase_if(
      tones_, [&](const Image& one) { return one.width != now.width || one.height != now.height; });
  const bool found = tones_.size() >= kFewestKeyFrames && holds_patch(new_pixels(now, tones_));
  if (tones_.size() == kMostKeyFrames) tones_.pop_front();
  tones_.push_back(std::move(now));
  return found;
}

}  // namespace topowatch
