#include "core/detector/memory/observation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace topowatch {
namespace {

float mean_of_box(const Image& frame, int left, int top, int right, int bottom) {
  double sum = 0;
  int count = 0;
  for (int y = top; y < bottom; ++y) {
    for (int x = left; x < right; ++x) {
      if (!std::isfinite(frame.at(x, y))) continue;
      sum += frame.at(x, y);
      ++count;
    }
  }
  return count > 0 ? static_cast<float>(sum / count) : std::numeric_limits<float>::quiet_NaN();
}

}  // namespace

Levels levels_for(const Image& frame, int bits) {
  if (bits <= 12) return {0, static_cast<float>((1 << bits) - 1)};
  float least = std::numeric_limits<float>::max();
  float most = std::numeric_limits<float>::lowest();
  for (const float value : frame.pixels) {
    if (!std::isfinite(value)) continue;
    least = std::min(least, value);
    most = std::max(most, value);
  }
  if (least > most) return {};
  const float room = most > least ? (most - least) / 2 : std::max(std::abs(most), 1.0F);
  return {least >= 0 ? std::max(0.0F, least - room) : least - room, most + room};
}

bool clips(const Levels& levels, const Levels& best) {
  const float room = (best.white - best.black) / 3;
  return best.black + room < levels.black || best.white - room > levels.white;
}

bool squeezes(const Levels& levels, const Levels& best) {
  return (best.white - best.black) * 8 < levels.white - levels.black;
}

Image resample(const Image& frame, int width, int height) {
  const auto edge = [](std::int64_t at, int from, int to) {
    return static_cast<int>(at * to / from);
  };
  Image result;
  result.resize(width, height);
  for (int y = 0; y < height; ++y) {
    const int top = edge(y, height, frame.height);
    const int bottom = std::max(top + 1, edge(y + 1, height, frame.height));
    for (int x = 0; x < width; ++x) {
      const int left = edge(x, width, frame.width);
      const int right = std::max(left + 1, edge(x + 1, width, frame.width));
      result.at(x, y) = mean_of_box(frame, left, top, right, bottom);
    }
  }
  return result;
}

Thumbnail make_thumbnail(const Image& frame, const Levels& levels) {
  Thumbnail thumbnail{frame.width, frame.height, std::vector<std::uint8_t>(frame.pixels.size())};
  const float black = levels.black;
  const float scale = 255 / (levels.white - black);
  std::transform(frame.pixels.begin(), frame.pixels.end(), thumbnail.grey.begin(),
                 [=](float value) {
                   const float level = (value - black) * scale + 0.5F;
                   const float lit = level > 0 ? level : 0;  // NaN too is black
                   return static_cast<std::uint8_t>(static_cast<int>(lit < 255 ? lit : 255));
                 });
  return thumbnail;
}

}  // namespace topowatch
