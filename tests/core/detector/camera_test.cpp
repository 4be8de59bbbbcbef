#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/bclr/random.hpp"
#include "core/detector/memory/thumbnail.hpp"
#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

constexpr int kOnset = 100;
constexpr int kEnd = 200;
const Polygon kLeftHalf{{0, 0}, {0.5, 0}, {0.5, 1}, {0, 1}};
const Polygon kRightHalf{{0.5, 0}, {1, 0}, {1, 1}, {0.5, 1}};

void crate(Image& image, int /*frame*/) { paint(image, 56, 40, 16, 12, 230); }
void cloth(Image& image, int /*frame*/) { paint(image, 0, 0, 44, kHeight, 20); }

Edit each_level(const std::function<float(float)>& map) {
  return [=](Image& image, int) {
    for (float& pixel : image.pixels) pixel = map(pixel);
  };
}

std::vector<Change> watch(const Edit& edit, const DetectorOptions& options = {}, int end = kEnd) {
  ChangeDetector detector(options);
  return play(detector, 0, end, edit);
}

void expect_one(ChangeKind kind, const Edit& edit) {
  const auto changes = watch(from(kOnset, edit));
  REQUIRE(changes.size() == 1);
  CHECK(name_of(changes[0].kind) == name_of(kind));
  CHECK(changes[0].frame == kOnset);
  CHECK(changes[0].evidence >= 1);
  CHECK(changes[0].detected_seconds - changes[0].seconds == doctest::Approx(3.6).epsilon(0.12));
}

}  // namespace

TEST_CASE("each kind of change gives one alert, at its frame, after the hold") {
  SUBCASE("object") { expect_one(ChangeKind::object, crate); }
  SUBCASE("covered") { expect_one(ChangeKind::covered, cloth); }
  SUBCASE("covered wholly") {
    expect_one(ChangeKind::covered, each_level([](float) { return 15.0F; }));
  }
  SUBCASE("defocused") {
    expect_one(ChangeKind::defocused, [](Image& image, int) { blur(image, 2); });
  }
  SUBCASE("panned") {
    expect_one(ChangeKind::moved, [](Image& image, int) {
      std::rotate(image.pixels.begin(), image.pixels.begin() + 10, image.pixels.end());
    });
  }
  SUBCASE("another view") {
    expect_one(ChangeKind::moved, [other = street(2)](Image& image, int) { image = other; });
  }
  SUBCASE("haze") {
    expect_one(ChangeKind::haze, each_level([](float v) { return 0.35F * v + 125; }));
  }
  SUBCASE("lights off") {
    expect_one(ChangeKind::lighting, each_level([](float v) { return v / 5; }));
  }
  SUBCASE("infrared: a lamp's cone, in which some surfaces swap dark for bright") {
    expect_one(ChangeKind::lighting, [](Image& image, int) {
      for (int i = 0; i < kWidth * kHeight; ++i) {
        const int row = i / kWidth;
        const float cone = 1.1F - std::hypot(i % kWidth - 40.0F, row - 30.0F) / 60;
        image.pixels[i] = cone * (i < kWidth * 20 ? 240 - image.pixels[i] : image.pixels[i]);
      }
    });
  }
  SUBCASE("noise") {
    Random random(3);
    expect_one(ChangeKind::noise, [&](Image& image, int) {
      for (float& pixel : image.pixels) pixel += static_cast<float>(25 * random.normal());
    });
  }
}

TEST_CASE("an alert says where, and its posterior agrees with it") {
  const Change change = watch(from(kOnset, crate)).at(0);
  CHECK(change.region.x == doctest::Approx(0.7).epsilon(0.02));
  CHECK(change.region.y == doctest::Approx(40.0 / 60).epsilon(0.02));
  CHECK(change.region.area == doctest::Approx(0.04).epsilon(0.005));
  CHECK(change.summary ==
        "Something has appeared or gone at the bottom right, over 4% of the view.");
  CHECK(change.probability > 0.8);
  CHECK(std::count(change.posterior.begin(), change.posterior.end(),
                   std::pair{change.frame, change.probability}) == 1);
  CHECK(change.drivers.at(0).feature == "changed_pixels");
}

TEST_CASE("what does not last, or is only exposure, raises nothing") {
  CHECK(watch(from(kOnset, each_level([](float v) { return 0.6F * v; }))).empty());
  CHECK(
      watch(from(kOnset, each_level([](float v) { return std::min(1.7F * v, 255.0F); }))).empty());
  CHECK(watch([](Image& image, int frame) {
          if (frame >= kOnset && frame < kOnset + 3 * kRate) cloth(image, frame);
        }).empty());
  CHECK(watch([](Image& image, int frame) {
          paint(image, frame * 3 % 120 - 20, 20, 20, 15, 240);
        }).empty());
  const Edit dusk = [](Image& image, int frame) {
    for (int i = 0; i < kWidth * kHeight; ++i)
      image.pixels[i] *= 1 - frame * (i % kWidth + 40) / 2e5F;
  };
  CHECK(watch(dusk, {}, 1200).empty());
}

TEST_CASE("someone who lingers raises nothing, unless they stay three holds") {
  const auto linger = [](int frames) {
    return watch(
        [=](Image& image, int frame) {
          if (frame >= kOnset && frame < kOnset + frames)
            paint(image, 30, 20, 10, 24, 5 + frame % 5 * 6);
        },
        {}, 260);
  };
  CHECK(linger(7 * kRate).empty());
  const auto changes = linger(1000);
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].frame == kOnset);
  CHECK(changes[0].detected_frame >= kOnset + 10 * kRate);
}

TEST_CASE("an object is dated by its pixels, though a key frame just before stepped the features") {
  const auto changes = watch([](Image& image, int frame) {
    for (int i = 0; frame >= kOnset - 4 && i < kWidth * kHeight; ++i) {
      image.pixels[i] += i / 3 % 2 == i / (3 * kWidth) % 2 ? 4 : -4;
    }
    if (frame >= kOnset) crate(image, frame);
  });
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].frame == kOnset);
}

TEST_CASE("the new scene becomes the baseline, so going back is a change too") {
  const auto changes = watch(
      [](Image& image, int frame) {
        if (frame >= kOnset && frame < 170) crate(image, frame);
      },
      {}, 300);
  REQUIRE(changes.size() == 2);
  CHECK(changes[1].frame == 170);
}

TEST_CASE("a change that barely holds is named rightly, and so is its end") {
  const auto changes = watch([](Image& image, int frame) {
    if (frame >= kOnset && frame < kOnset + 30) crate(image, frame);
  });
  REQUIRE(changes.size() == 2);
  CHECK(changes[0].kind == ChangeKind::object);
  CHECK(changes[1].frame == kOnset + 30);
}

TEST_CASE("a recording is judged only once a test has run") {
  ChangeDetector detector({});
  play(detector, 0, 4 * kRate);
  CHECK(detector.flush().empty());
  CHECK(detector.watching());
  CHECK_FALSE(detector.judged());
  play(detector, 4 * kRate, 9 * kRate);
  CHECK(detector.judged());
}

TEST_CASE("a blinking lamp does not hinder learning, at any depth") {
  for (const int bits : {4, 10, 16}) {
    ChangeDetector detector({});
    std::vector<Change> changes;
    for (int frame = 0; frame < kEnd && changes.empty(); ++frame) {
      Sample sample{frame, static_cast<double>(frame) / kRate, street(), bits};
      if (frame >= kOnset) cloth(sample.image, frame);
      if (frame % 16 >= 8) paint(sample.image, 70, 5, 2, 2, 700);
      each_level([&](float v) { return std::ldexp(v / 701, bits); })(sample.image, frame);
      changes = detector.push(sample);
    }
    REQUIRE(changes.size() == 1);
    CHECK(changes[0].frame == kOnset);
  }
}

TEST_CASE("the settings do what they say") {
  const Edit edit = from(kOnset, crate);
  CHECK(watch(edit, {.min_area = 0.06}).empty());
  CHECK(watch(edit, {.min_area = 0.5}).empty());
  CHECK(watch(edit, {.ignore = {kRightHalf}}).empty());
  CHECK(watch(edit, {.ignore = {kLeftHalf}}).size() == 1);
  CHECK(watch(edit, {.ignore = {kLeftHalf, kRightHalf}}).empty());
  CHECK(watch(edit, {.mute = {ChangeKind::object}}).empty());
  CHECK(watch(edit, {.hold_seconds = 1}).at(0).detected_frame <= kOnset + 10);
  CHECK(watch(from(400, crate), {.hold_seconds = 20}, 600).at(0).detected_frame >=
        400 + 19 * kRate);

  const Edit faint = from(kOnset, [](Image& image, int) {
    for (int i = 0; i < kWidth * 10; ++i) image.pixels[i] += 13;
  });
  CHECK(watch(faint).empty());
  CHECK(watch(faint, {.sensitivity = 3}).size() == 1);
  CHECK_THROWS_AS(ChangeDetector({.sensitivity = 0}), std::invalid_argument);
}

TEST_CASE("zones alert separately") {
  const auto changes = watch(
      [](Image& image, int frame) {
        if (frame >= kOnset) crate(image, frame);
        if (frame >= kOnset + 10) paint(image, 5, 5, 14, 14, 240);
      },
      {.zones = {{"door", kLeftHalf}, {"yard", kRightHalf}}});
  REQUIRE(changes.size() == 2);
  CHECK(changes[0].zone == "yard");
  CHECK(changes[0].frame == kOnset);
  CHECK(changes[1].zone == "door");
  CHECK(changes[1].frame == kOnset + 10);
}

TEST_CASE("frames that were skipped share the posterior") {
  ChangeDetector detector({});
  std::vector<Change> changes;
  for (int frame = 0; frame < 600 && changes.empty(); frame += 3) {
    changes = play(detector, frame, frame + 1, from(301, crate));
  }
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].interval.first <= 301);
  CHECK(changes[0].frame == 303);
  CHECK(changes[0].probability < 0.34);
}

TEST_CASE("the end of a recording settles a gross change only") {
  for (const bool gross : {true, false}) {
    ChangeDetector detector({});
    CHECK(play(detector, 0, kOnset + 2 * kRate, from(kOnset, gross ? cloth : crate)).empty());
    const auto changes = detector.flush();
    REQUIRE(changes.size() == (gross ? 1 : 0));
    if (gross) CHECK(changes[0].frame == kOnset);
  }
}

TEST_CASE("an outage is no change, at any size, but a change during one is reported") {
  ChangeDetector detector({});
  play(detector, 0, kOnset);
  detector.note_gap();
  const Edit doubled = [](Image& image, int) { image = resample(image, 2 * kWidth, 2 * kHeight); };
  CHECK(play(detector, 5000, 5100, doubled).empty());
  detector.note_gap();
  const auto changes = play(detector, 9000, 9100, crate);
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].frame == 9000);
  CHECK(changes[0].interval.second < 9003);
  CHECK(changes[0].during_gap);
}

TEST_CASE("deep data is watched in whatever range it has") {
  for (const float offset : {-3000.0F, 30000.0F}) {
    ChangeDetector detector({});
    std::vector<Change> changes;
    for (int frame = 0; frame < kEnd && changes.empty(); ++frame) {
      Sample sample{frame, static_cast<double>(frame) / kRate, street(), 16};
      if (frame >= kOnset) crate(sample.image, frame);
      each_level([&](float v) { return frame == 0 ? 0 : offset + 4 * v; })(sample.image, frame);
      changes = detector.push(sample);
    }
    REQUIRE(changes.size() == 1);
    CHECK(changes[0].frame == kOnset);
  }
}

TEST_CASE("any size of picture is safe") {
  for (const auto& [width, height] : {std::pair{1, 1}, {1, 9}, {300, 1}, {3, 2}}) {
    ChangeDetector detector({});
    std::size_t changes = 0;
    for (int frame = 0; frame < kEnd; ++frame) {
      const std::vector<float> flat(width * height, frame < kOnset ? 200 : 10);
      changes +=
          detector.push({frame, static_cast<double>(frame) / kRate, {width, height, flat}}).size();
    }
    CHECK(changes == 1);
  }
}
