#include "tests/core/detector/scenes.hpp"

#include <algorithm>

#include "core/bclr/random.hpp"

namespace topowatch::scenes {

void paint(Image& image, int left, int top, int width, int height, float level) {
  for (int y = std::max(top, 0); y < std::min(top + height, image.height); ++y) {
    for (int x = std::max(left, 0); x < std::min(left + width, image.width); ++x) {
      image.at(x, y) = level;
    }
  }
}

Image street(int seed) {
  Random random(seed);
  const auto below = [&](int limit) { return static_cast<int>(random.uniform() * limit); };
  Image image{kWidth, kHeight, std::vector<float>(kWidth * kHeight, 120)};
  for (int i = 0; i < 400; ++i) {
    const int side = i < 40 ? 25 : 6;
    const int left = below(kWidth + 4) - 4;
    const int top = below(kHeight + 4) - 4;
    const int width = 2 + below(side);
    const int height = 2 + below(side);
    paint(image, left, top, width, height, 50 + below(130));
  }
  return image;
}

void blur(Image& image, int reach) {
  const int count = static_cast<int>(image.pixels.size());
  for (const int step : {1, image.width}) {
    const std::vector<float> sharp = image.pixels;
    for (int i = reach * step; i < count - reach * step; ++i) {
      float sum = 0;
      for (int d = -reach; d <= reach; ++d) sum += sharp.data()[i + d * step];
      image.pixels[i] = sum / (2 * reach + 1);
    }
  }
}

Edit from(int onset, const Edit& edit) {
  return [=](Image& image, int frame) {
    if (frame >= onset) edit(image, frame);
  };
}

std::vector<Change> play(ChangeDetector& detector, int first, int last, const Edit& edit) {
  static const Image view = street();
  static const std::vector<float> noise = [] {
    Random random(5);
    std::vector<float> values(40 * kWidth * kHeight);
    for (float& value : values) value = static_cast<float>(1.5 * random.normal());
    return values;
  }();
  std::vector<Change> changes;
  for (int frame = first; frame < last; ++frame) {
    Sample sample{frame, static_cast<double>(frame) / kRate, view};
    if (edit) edit(sample.image, frame);
    const float* grain = &noise[frame * 7919 % (30 * kWidth * kHeight)];
    for (float& pixel : sample.image.pixels) pixel += *grain++;
    for (Change& change : detector.push(sample)) changes.push_back(std::move(change));
  }
  return changes;
}

}  // namespace topowatch::scenes
