#include "pipeline/monitor/picture_history.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "pipeline/replay/clip.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostPictures = 16;
constexpr std::int64_t kCrowdedSamples = 32;
constexpr std::ptrdiff_t kPicturesBeforeChange = 4;
using Colour = std::array<int, 3>;
constexpr Colour kMarkColour{255, 214, 10}, kEdgeColour{0, 0, 0};
constexpr int kTintPercent = 30;
constexpr int kPixelsPerStroke = 200;

void tint(Picture& picture, int x, int y, const Colour& colour, int percent) {
  std::uint8_t* pixel = &picture.bytes[3 * (static_cast<std::size_t>(y) * picture.width + x)];
  for (const int value : colour) {
    *pixel = (*pixel * (100 - percent) + value * percent) / 100;
    ++pixel;
  }
}

}  // namespace

Preview preview_of(const Picture& picture) {
  return std::make_shared<const std::string>(encode_jpeg(picture));
}

void PictureHistory::add(std::int64_t frame, Preview preview, int look_back) {
  ++samples_;
  if (!preview) return;
  entries_.push_back({.sample = samples_, .frame = frame, .preview = std::move(preview)});
  while (entries_.size() > 2 && entries_[2].sample < samples_ - look_back) entries_.pop_front();
  if (entries_.size() > kMostPictures) drop_most_crowded();
}

// The gap that a picture would leave is divided by its age. So recent pictures stay dense, since
// most changes are recent when they are reported.
void PictureHistory::drop_most_crowded() {
  const auto hole_left_by = [&](std::size_t i) {
    return static_cast<double>(entries_[i + 1].sample - entries_[i - 1].sample) /
           static_cast<double>(samples_ - entries_[i - 1].sample);
  };
  std::size_t best = 1;
  for (std::size_t i = 2; i + 1 < entries_.size(); ++i) {
    if (hole_left_by(i) < hole_left_by(best)) best = i;
  }
  entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(best));
}

SceneChanged PictureHistory::illustrate(Change change) const {
  SceneChanged changed;
  const std::int64_t onset = std::min(change.frame, change.interval.first);
  const auto earlier =
      std::ranges::lower_bound(entries_, onset, {}, &Entry::frame) - entries_.begin();
  // The last picture before a change often shows the hand or the person that makes it.
  // Where pictures have been thinned out, the one before that may be hours older.
  const bool crowded =
      earlier > 1 && entries_[earlier - 1].sample - entries_[earlier - 2].sample <= kCrowdedSamples;
  if (earlier > 0) changed.before = decode_jpeg(*entries_[earlier - (crowded ? 2 : 1)].preview);
  if (!entries_.empty() && entries_.back().frame >= change.frame) {
    changed.after = decode_jpeg(*entries_.back().preview);
    changed.marked = mark_up(changed.after, change.region);
  }
  changed.change = std::move(change);
  return changed;
}

std::function<std::string()> PictureHistory::time_lapse(const Change& change) const {
  const auto onset = std::ranges::lower_bound(entries_, change.frame, {}, &Entry::frame);
  if (onset == entries_.begin() || onset == entries_.end()) return {};
  const auto first = onset - std::min(onset - entries_.begin(), kPicturesBeforeChange);
  return [kept = std::vector<Entry>(first, entries_.end())] {
    std::vector<Picture> pictures(kept.size());
    std::ranges::transform(kept, pictures.begin(),
                           [](const Entry& one) { return decode_jpeg(*one.preview); });
    return make_time_lapse(pictures);
  };
}

Picture mark_up(Picture marked, const Region& region) {
  const auto pixel_at = [](double fraction, int side) {
    return std::clamp(static_cast<int>(std::lround(fraction * side)), 0, side);
  };
  const int stroke = std::max(1, std::max(marked.width, marked.height) / kPixelsPerStroke);
  const int edge = (stroke + 1) / 2;
  // The box lies around the region, and hides none of it, as far as the picture has room.
  const int margin = stroke + 2 * edge;
  const int left = std::max(0, pixel_at(region.x, marked.width) - margin);
  const int right =
      std::min(marked.width, pixel_at(region.x + region.width, marked.width) + margin);
  const int top = std::max(0, pixel_at(region.y, marked.height) - margin);
  const int bottom =
      std::min(marked.height, pixel_at(region.y + region.height, marked.height) + margin);
  const auto in_mask = [&](std::size_t x, std::size_t y) {
    const std::size_t row = y * region.mask_height / marked.height;
    return !region.mask.empty() &&
           region.mask[row * region.mask_width + x * region.mask_width / marked.width] != 0;
  };
  for (int y = 0; y < marked.height; ++y) {
    for (int x = 0; x < marked.width; ++x) {
      const int depth = std::min({x - left, right - 1 - x, y - top, bottom - 1 - y});
      // Bright between two dark lines, so that it shows on any background.
      if (depth >= 0 && depth < margin) {
        const bool inner = depth >= edge && depth < stroke + edge;
        tint(marked, x, y, inner ? kMarkColour : kEdgeColour, 100);
      } else if (in_mask(x, y)) {
        tint(marked, x, y, kMarkColour, kTintPercent);
      }
    }
  }
  return marked;
}

}  // namespace topowatch
