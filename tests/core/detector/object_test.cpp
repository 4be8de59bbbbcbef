#include <doctest/doctest.h>

#include <algorithm>

#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

const Polygon kLeftHalf{{0, 0}, {0.5, 0}, {0.5, 1}, {0, 1}};
const Polygon kRightHalf{{0.5, 0}, {1, 0}, {1, 1}, {0.5, 1}};

// At a picture a second, so that frames are seconds.
std::vector<Change> watch_slowly(const Edit& edit, const DetectorOptions& options = {}) {
  return watch(edit, 220, options, 1);
}

}  // namespace

TEST_CASE("an object is reported after a minute, with its place, and so is its going") {
  const auto changes = watch_slowly(between(50, 150, crate));
  REQUIRE(told(changes) == "object 50, end of object 150");
  const Change& change = changes[0];
  CHECK(change.detected_frame == doctest::Approx(110).epsilon(0.02));
  CHECK(change.region.x == doctest::Approx(0.7).epsilon(0.02));
  CHECK(change.region.y == doctest::Approx(40.0 / 60).epsilon(0.02));
  CHECK(change.region.area == doctest::Approx(0.04).epsilon(0.01));
  CHECK(change.summary == "Something has appeared or gone at the bottom right.");
  CHECK(change.probability > 0.8);
  CHECK(std::ranges::count(change.posterior, std::pair{change.frame, change.probability}) == 1);
  CHECK(change.drivers.at(0).feature == "changed_pixels");
  CHECK(changes[1].ends == change.key);
}

TEST_CASE("half a percent of the view is enough, though passers-by hide it at times") {
  const auto changes = watch_slowly([](Image& image, int frame) {
    if (frame >= 50) paint(image, 30, 30, 5, 5, 240);
    if (frame % 9 == 0) paint(image, 25, 20, 14, 25, 30);
  });
  CHECK(told(changes) == "object 50");
}

TEST_CASE("a patterned thing is an object, though it is as bright as its ground") {
  const Image pattern = street(5);
  const Edit rug = [&](Image& image, int) {
    for (int i = 0; i < 16 * 14; ++i) {
      const int at = (30 + i / 16) * kWidth + 40 + i % 16;
      image.pixels[at] = pattern.pixels[at];
    }
  };
  CHECK(told(watch(from(60, rug), 140, {}, 1)) == "object 60");
}

TEST_CASE("someone who waits, or who stood there at the start, is no object") {
  CHECK(told(watch_slowly(between(50, 95, crate))) == "");
  CHECK(told(watch_slowly(between(0, 15, crate))) == "");
}

TEST_CASE("a recording that ends first leaves an object unconfirmed") {
  ChangeDetector detector({});
  CHECK(play(detector, 0, 70, from(50, crate), 1).empty());
  CHECK(told(detector.flush()) == "unconfirmed object 50");
}

TEST_CASE("an object is dated by its pixels, though a key frame just before stepped the features") {
  const auto changes = watch_slowly([](Image& image, int frame) {
    for (int i = 0; frame >= 46 && i < kWidth * kHeight; ++i)
      image.pixels[i] += i / 3 % 2 == i / (3 * kWidth) % 2 ? 2 : -2;
    if (frame >= 50) crate(image, frame);
  });
  CHECK(told(changes) == "object 50");
}

TEST_CASE("the settings for objects do what they say") {
  const Edit edit = from(50, crate);
  CHECK(watch_slowly(edit, {.min_area = 0.08}).empty());
  CHECK(watch_slowly(edit, {.ignore = {kRightHalf}}).empty());
  CHECK(watch_slowly(edit, {.ignore = {kLeftHalf}}).size() == 1);
  CHECK(watch_slowly(edit, {.ignore = {kLeftHalf, kRightHalf}}).empty());
  CHECK(watch_slowly(edit, {.mute = {ChangeKind::object}}).empty());

  const Edit plain = [](Image& image, int frame) {
    paint(image, 20, 15, 30, 30, 100);
    if (frame >= 50) paint(image, 28, 22, 14, 14, 121);
  };
  CHECK(watch_slowly(plain).empty());
  CHECK(told(watch_slowly(plain, {.sensitivity = 4})) == "object 50");
}

TEST_CASE("zones alert separately") {
  const auto changes = watch_slowly(
      [](Image& image, int frame) {
        if (frame >= 50) crate(image, frame);
        if (frame >= 60) paint(image, 5, 5, 14, 14, 240);
      },
      {.zones = {{"door", kLeftHalf}, {"yard", kRightHalf}}});
  REQUIRE(told(changes) == "object 50, object 60");
  CHECK(changes[0].zone == "yard");
  CHECK(changes[1].zone == "door");
}

TEST_CASE("where things stop and leave all day they stop being news, unless a zone asks") {
  const Edit parking = [](Image& image, int frame) {
    if (frame >= 60 && frame % 60 >= 20) paint(image, 50 + frame / 60 % 3 * 4, 40, 16, 12, 230);
  };
  const auto arrivals = [&](const DetectorOptions& options) {
    return std::ranges::count_if(watch(parking, 8 * 60, options, 0.25), &Change::opens);
  };
  CHECK(arrivals({}) == 3);
  CHECK(arrivals({.zones = {{"fire exit", kRightHalf}}}) == 7);
}
