#include "pipeline/monitor/freeze_watch.hpp"

#include <doctest/doctest.h>

#include <functional>

#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

constexpr int kSide = 96;

// Key frames a second apart, of a scene whose pixels have this level.
bool freezes(const std::function<float(int x, int y, int second)>& level_at,
             bool after_unseen = false) {
  FreezeWatch watch;
  Stillness stillness;
  for (int second = 0; second < 15; ++second) {
    Image image;
    image.resize(kSide, kSide);
    for (int i = 0; i < kSide * kSide; ++i)
      image.pixels[i] = level_at(i % kSide, i / kSide, second);
    stillness = watch.observe(image, {.seconds = 1.0 * second, .key = true}, after_unseen);
  }
  return stillness.proves_freeze(10);
}

float tiled_floor(int x, int y) { return (x / 4 + y / 4) % 2 == 0 ? 60 : 180; }
bool in_clock(int x, int y) { return x < 30 && y < 6; }
float digits(int x, int second) { return (x + second) % 3 == 0 ? 255 : 0; }

TEST_CASE("a picture that has stopped is frozen, though its clock runs") {
  CHECK(freezes([](int x, int y, int) { return tiled_floor(x, y); }));
  CHECK(freezes(
      [](int x, int y, int s) { return in_clock(x, y) ? digits(x, s) : tiled_floor(x, y); }));
}

TEST_CASE("key frames that repeat prove nothing while the frames between them go unseen") {
  CHECK_FALSE(freezes([](int x, int y, int) { return tiled_floor(x, y); }, true));
}

TEST_CASE("a sensor's noise, a small thing that moves and a clock in the dark are signs of life") {
  Random random(1);
  CHECK_FALSE(freezes([&](int x, int y, int s) {
    return in_clock(x, y) ? digits(x, s)
                          : tiled_floor(x, y) + static_cast<float>(0.3 * random.normal());
  }));
  CHECK_FALSE(freezes([](int x, int y, int s) {
    return x / 6 == s && y >= 40 && y < 58 ? 255 : tiled_floor(x, y);
  }));
  CHECK_FALSE(freezes([](int x, int y, int s) { return in_clock(x, y) ? digits(x, s) : 0; }));
}

}  // namespace
}  // namespace topowatch
