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

Edit between(int first, int end, const Edit& edit) {
  return from(first, [=](Image& image, int frame) {
    if (frame < end) edit(image, frame);
  });
}

Edit each_level(const std::function<float(float)>& map) {
  return [=](Image& image, int) {
    for (float& pixel : image.pixels) pixel = map(pixel);
  };
}

void crate(Image& image, int /*frame*/) { paint(image, 56, 40, 16, 12, 230); }
void cloth(Image& image, int /*frame*/) { paint(image, 0, 0, 44, kHeight, 20); }
void tape(Image& image, int /*frame*/) { paint(image, 0, 0, kWidth, kHeight, 8); }
void pan(Image& image, int /*frame*/) {
  std::rotate(image.pixels.begin(), image.pixels.begin() + 10, image.pixels.end());
}

void shade(Image& image, float edge, float factor) {
  for (int x = 0; x < kWidth; ++x) {
    const float light = 1 + (factor - 1) * std::clamp((edge - x) / 3, 0.0F, 1.0F);
    for (int y = 0; y < kHeight; ++y) image.at(x, y) *= light;
  }
}

void soil(Image& image, int spots) {
  for (int i = 0; i < spots; ++i) {
    const int place = i * 23 % 48;
    paint(image, 2 + place % 8 * 10, 2 + place / 8 * 10, 4, 4, 30);
  }
}

std::vector<Change> watch(const Edit& edit, int end, const DetectorOptions& options, double rate) {
  ChangeDetector detector(options);
  return play(detector, 0, end, edit, rate);
}

std::string told(const std::vector<Change>& changes) {
  std::string words;
  for (const Change& change : changes) {
    words += std::string(words.empty() ? "" : ", ") + (change.ends.empty() ? "" : "end of ") +
             (change.routine ? "routine " : "") + (change.unconfirmed ? "unconfirmed " : "") +
             std::string(name_of(change.kind));
    words += change.shape == Shape::drift ? " drift" : ' ' + std::to_string(change.frame);
  }
  return words;
}

static Sample sample_of(std::int64_t frame, const Edit& edit, double rate) {
  static const Image view = street();
  static const std::vector<float> noise = [] {
    Random random(5);
    std::vector<float> values(40 * kWidth * kHeight);
    for (float& value : values) value = static_cast<float>(1.5 * random.normal());
    return values;
  }();
  Sample sample{frame, static_cast<double>(frame) / rate, view};
  if (edit) edit(sample.image, static_cast<int>(frame));
  const float* grain = &noise[frame % 30011 * 7919 % (30L * kWidth * kHeight)];
  for (float& pixel : sample.image.pixels) pixel += *grain++;
  return sample;
}

std::vector<Change> play(ChangeDetector& detector, int first, int last, const Edit& edit,
                         double rate) {
  std::vector<Change> changes;
  for (int frame = first; frame < last; ++frame) {
    for (Change& change : detector.push(sample_of(frame, edit, rate)))
      changes.push_back(std::move(change));
  }
  return changes;
}

std::vector<Change> skim(const Edit& edit, int end, int key_gap, double rate) {
  ChangeDetector detector({}, [&](std::int64_t after, std::int64_t before) {
    std::vector<Sample> passed;
    while (++after < before) passed.push_back(sample_of(after, edit, rate));
    return passed;
  });
  std::vector<Change> changes;
  for (int frame = 0; frame < end; ++frame) {
    if (frame % key_gap != 0 && !detector.suspicious()) continue;
    Sample sample = sample_of(frame, edit, rate);
    sample.keys_are_rare = key_gap / rate > 4;
    for (Change& change : detector.push(sample)) changes.push_back(std::move(change));
  }
  return changes;
}

}  // namespace topowatch::scenes
