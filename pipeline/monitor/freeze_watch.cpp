#include "pipeline/monitor/freeze_watch.hpp"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>
#include <vector>

#include "core/pixels/matrix.hpp"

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
// Shares of the tiles. A relay may stamp a running clock on a frozen picture. A small changing area
// counts as such a clock only if much of the rest has detail; otherwise it may be a lamp at night.
constexpr double kClockShare = 0.08, kDetailedShare = 0.25;

cv::Rect tile_of(const Image& image, std::size_t tile) {
  const auto corner = [&](std::size_t x, std::size_t y) {
    return cv::Point(static_cast<int>(x * image.width / FreezeWatch::kTilesAcross),
                     static_cast<int>(y * image.height / FreezeWatch::kTilesAcross));
  };
  const std::size_t x = tile % FreezeWatch::kTilesAcross, y = tile / FreezeWatch::kTilesAcross;
  return {corner(x, y), corner(x + 1, y + 1)};
}

}  // namespace

bool Stillness::proves_freeze(double frozen_seconds) const {
  return seconds >= frozen_seconds * (repeated_keys > 0 ? 1 : kPatienceWithoutKeys);
}

Stillness FreezeWatch::observe(const Image& image, const FrameStamp& stamp, bool after_unseen) {
  const bool resized = image.width != key_.width || image.height != key_.height;
  const bool moved = resized || shows_life(image, stamp.key);
  if (moved) {
    still_since_ = stamp.seconds;
    repeated_keys_ = 0;
    clock_.reset();
  } else if (stamp.key && !after_unseen) {
    ++repeated_keys_;
  }
  if (stamp.key || resized) {
    key_ = image;
    const auto [darkest, brightest] = std::ranges::minmax(image.pixels);
    contrast_ = brightest - darkest;
    restlessness_ = 0;
  }
  previous_ = stamp.key || resized ? Image() : image;
  return {.moved = moved, .seconds = stamp.seconds - still_since_, .repeated_keys = repeated_keys_};
}

bool FreezeWatch::shows_life(const Image& image, bool key) {
  if (!(contrast_ >= kLeastContrast) || !find_clock(image)) return true;
  // A short clip played in a loop repeats its key frame too, but is restless in between.
  if (key) return !(mean_difference(image, key_) <= kKeyTolerance * contrast_) || restlessness_ > 0;
  const Image& previous = previous_.pixels.empty() ? key_ : previous_;
  restlessness_ += mean_difference(image, previous) > kRefinementTolerance * contrast_ ? 1 : -1;
  return false;
}

// Marks the tiles that have changed since the picture stopped. False if they cannot be a clock.
bool FreezeWatch::find_clock(const Image& image) {
  const cv::Mat1f is = matrix_of(image), was = matrix_of(key_);
  if (clock_.none() && cv::norm(is, was, cv::NORM_INF) <= kLargestRefinement * contrast_)
    return true;  // the usual case, and far quicker than tile by tile
  const auto tiles = static_cast<double>(clock_.size());
  int detailed = 0;
  for (std::size_t i = 0; i < clock_.size(); ++i) {
    const cv::Rect tile = tile_of(image, i);
    if (tile.empty()) continue;
    if (cv::norm(is(tile), was(tile), cv::NORM_INF) > kLargestRefinement * contrast_) clock_.set(i);
    if (static_cast<double>(clock_.count()) > kClockShare * tiles) return false;
    double darkest = 0, brightest = 0;
    cv::minMaxIdx(was(tile), &darkest, &brightest);
    detailed += brightest - darkest >= kLeastContrast ? 1 : 0;
  }
  return clock_.none() || detailed >= kDetailedShare * tiles;
}

// Beside a clock, the encoder codes the picture a little differently each time. So there, the tiles
// that differ most are left out.
double FreezeWatch::mean_difference(const Image& one, const Image& other) const {
  const cv::Mat1f first = matrix_of(one), second = matrix_of(other);
  if (clock_.none())
    return cv::norm(first, second, cv::NORM_L1) / static_cast<double>(first.total());
  std::vector<double> sums;
  for (std::size_t i = 0; i < clock_.size(); ++i) {
    const cv::Rect tile = tile_of(one, i);
    sums.push_back(tile.empty() ? 0 : cv::norm(first(tile), second(tile), cv::NORM_L1));
  }
  const auto end =
      sums.end() - static_cast<std::ptrdiff_t>(kClockShare * static_cast<double>(sums.size()));
  std::nth_element(sums.begin(), end, sums.end());
  return std::accumulate(sums.begin(), end, 0.0) / static_cast<double>(first.total());
}

}  // namespace topowatch
