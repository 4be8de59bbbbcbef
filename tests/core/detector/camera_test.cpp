// Faults of the whole view, and light.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/bclr/random.hpp"
#include "core/detector/memory/observation.hpp"
#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

constexpr int kOnset = 100;
constexpr int kEnd = 340;

void expect_one(const std::string& kind, double hold, const Edit& edit) {
  const auto changes = watch(from(kOnset, edit), kEnd);
  REQUIRE(told(changes) == kind + " 100");
  CHECK(changes[0].evidence >= 1);
  CHECK(changes[0].detected_seconds - changes[0].seconds == doctest::Approx(hold).epsilon(0.1));
}

void infrared(Image& image, int /*frame*/) {
  for (int i = 0; i < kWidth * kHeight; ++i) {
    const int row = i / kWidth;
    const float cone = 0.9F - std::hypot(i % kWidth - 40.0F, row - 30.0F) / 70;
    image.pixels[i] = cone * (row < 20 ? 240 - image.pixels[i] : image.pixels[i]);
  }
}

}  // namespace

TEST_CASE("each fault of the view gives one alert, at its frame, after its own hold") {
  expect_one("covered", 3.5, cloth);
  expect_one("covered", 3.5, tape);
  expect_one("defocused", 3.5, [](Image& image, int) { blur(image, 2); });
  expect_one("moved", 3.5, pan);
  expect_one("moved", 3.5, [other = street(2)](Image& image, int) { image = other; });
  expect_one("haze", 24, each_level([](float v) { return 0.35F * v + 125; }));
  expect_one("lighting", 24, each_level([](float v) { return v / 4; }));
  expect_one("lighting", 24, infrared);
  expect_one("structure", 24, [](Image& image, int) { soil(image, 48); });
  Random random(3);
  expect_one("noise", 24,
             each_level([&](float v) { return v + static_cast<float>(12 * random.normal()); }));
}

TEST_CASE("the drivers of a blur say that sharpness fell, with topology or without") {
  for (const Embedding kind : {Embedding::fstat, Embedding::mean_brightness}) {
    const auto changes = watch(from(40, [](Image& image, int) { blur(image, 2); }), 50,
                               {.embedding = {.kind = kind, .sigmas = {1.0}}}, 1);
    REQUIRE(told(changes) == "defocused 40");
    const std::vector<Driver>& drivers = changes[0].drivers;
    const auto sharpness = std::ranges::find(drivers, "sharpness", &Driver::feature);
    REQUIRE(sharpness != drivers.end());
    CHECK_FALSE(sharpness->rose);
  }
}

TEST_CASE("a picture that turns magenta is a change of colour") {
  ChangeDetector detector({});
  std::vector<Change> changes;
  for (int frame = 0; frame < 80 && changes.empty(); ++frame) {
    const Image chroma{8, 6, std::vector<float>(48, frame < 30 ? 0 : 25)};
    changes = detector.push({frame, frame * 1.0, street(), 8, chroma, chroma});
  }
  CHECK(told(changes) == "colour 30");
}

TEST_CASE("a fault stays open until the view is normal again") {
  ChangeDetector detector({});
  const auto begun = play(detector, 0, 1000, from(kOnset, cloth));
  REQUIRE(told(begun) == "covered 100");
  CHECK(detector.open().at(0).key == begun[0].key);
  CHECK(detector.problem() == "the view is covered or blank");
  const auto ended = play(detector, 1000, 1100);
  REQUIRE(told(ended) == "end of covered 1000");
  CHECK(ended[0].ends == begun[0].key);
  CHECK(detector.open().empty());
  CHECK(detector.problem().empty());
}

TEST_CASE("a brief fault after a long calm ends at its own frame") {
  CHECK(told(watch(between(500, 508, cloth), 520, {}, 1)) == "covered 500, end of covered 508");
}

TEST_CASE("a camera that is blank from its start is a problem") {
  CHECK(told(watch(between(0, kOnset, tape), kEnd)) == "covered 0, end of covered 100");
}

TEST_CASE("a camera that is turned in the dark is found when the light returns") {
  const auto changes = watch(
      [](Image& image, int frame) {
        if (frame >= kOnset) (frame < 200 ? tape : pan)(image, frame);
      },
      kEnd);
  CHECK(told(changes) == "covered 100, end of covered 200, moved 200");
}

TEST_CASE("what grows slowly is a drift, whose interval spans it") {
  const auto share = [](int frame) { return std::clamp((frame - kOnset) / 90.0F, 0.0F, 1.0F); };
  const std::vector<std::pair<std::string, Edit>> faults{
      {"covered",
       [&](Image& image, int frame) {
         paint(image, 0, 0, static_cast<int>(56 * share(frame)), kHeight, 20);
       }},
      {"haze",
       [&](Image& image, int frame) {
         each_level([&](float v) { return v + 0.7F * share(frame) * (190 - v); })(image, frame);
       }},
      {"structure",
       [&](Image& image, int frame) { soil(image, static_cast<int>(48 * share(frame))); }}};
  for (const auto& [kind, edit] : faults) {
    const auto changes = watch(edit, kEnd, {}, 1);
    REQUIRE(told(changes) == kind + " drift");
    CHECK(changes[0].interval.first < kOnset + 45);
    CHECK(changes[0].interval.second > changes[0].interval.first + 20);
    CHECK_FALSE(changes[0].drivers.empty());
  }
}

TEST_CASE("a return to a known light is routine") {
  const auto changes = watch(
      [](Image& image, int frame) {
        if (frame / 80 % 2 == 1) infrared(image, frame);
      },
      320, {}, 2);
  CHECK(told(changes) == "lighting 80, routine lighting 160, routine lighting 240");
}

TEST_CASE("on key frames, each switch of light is dated against the light just before it") {
  for (const int spell : {161, 167, 182}) {
    const Edit switched = [=](Image& image, int frame) {
      if (frame / spell % 2 == 1) infrared(image, frame);
    };
    const auto changes = skim(switched, 6 * spell, 20, 5);
    REQUIRE(changes.size() == 5);
    for (int n = 0; n < 5; ++n) CHECK(changes[n].frame == (n + 1) * spell);
  }
}

TEST_CASE("brightness that swings or steps on a still scene is never haze") {
  for (const float gain : {0.3F, 0.6F, 0.8F, 1.25F, 1.7F, 2.2F}) {
    const Edit stepped = each_level([=](float v) { return std::min(gain * v, 255.0F); });
    const Edit swinging = [=](Image& image, int frame) {
      each_level([=](float v) {
        return std::min(v * std::pow(gain, std::sin(frame / 25.0F)), 255.0F);
      })(image, frame);
    };
    for (const Edit& edit : {from(30, stepped), swinging}) {
      ChangeDetector detector({});
      for (const Change& change : play(detector, 0, 200, edit, 1))
        CHECK(name_of(change.kind) == "lighting");
      // It is still looking.
      const Edit covered = [&](Image& image, int frame) { cloth(image, frame), edit(image, 200); };
      CHECK(told(play(detector, 200, 210, covered, 1)) == "covered 200");
    }
  }
}

TEST_CASE("what does not last, exposure, traffic and a creeping shadow raise nothing") {
  CHECK(told(watch(from(kOnset, each_level([](float v) { return 0.6F * v; })), kEnd)) == "");
  CHECK(told(watch(between(kOnset, kOnset + 3 * kRate, cloth), kEnd)) == "");
  CHECK(told(watch(
            [](Image& image, int frame) { paint(image, frame * 3 % 120 - 20, 20, 20, 15, 240); },
            kEnd)) == "");
  CHECK(told(watch([](Image& image, int frame) { shade(image, frame * 0.8F, 0.5); }, 100, {},
                   0.25)) == "");
}

TEST_CASE("an explicit hold is every kind's") {
  for (const Edit& edit : {Edit(cloth), Edit(crate), Edit(infrared)}) {
    for (const double hold : {2, 10}) {
      const Change change = watch(from(kOnset, edit), kEnd, {.hold_seconds = hold}).at(0);
      CHECK(change.detected_seconds - change.seconds == doctest::Approx(hold).epsilon(0.1));
    }
  }
  CHECK_THROWS_AS(ChangeDetector({.sensitivity = 0}), std::invalid_argument);
}

TEST_CASE("a muted fault hides no other") {
  const auto changes = watch(
      [](Image& image, int frame) {
        if (frame >= kOnset) pan(image, frame);
        if (frame >= 200) cloth(image, frame);
      },
      kEnd, {.mute = {ChangeKind::moved}});
  CHECK(told(changes) == "covered 200");
}

TEST_CASE(
    "a recording is judged only once a test has run, and its end leaves a change unconfirmed") {
  ChangeDetector detector({});
  play(detector, 0, 4 * kRate);
  CHECK(detector.flush().empty());
  CHECK(detector.watching());
  CHECK_FALSE(detector.judged());
  CHECK(play(detector, 4 * kRate, kOnset + 2 * kRate, from(kOnset, cloth)).empty());
  CHECK(detector.judged());
  CHECK(told(detector.flush()) == "unconfirmed covered 100");
}

TEST_CASE("frames that were skipped share the posterior") {
  ChangeDetector detector({});
  std::vector<Change> changes;
  for (int frame = 0; frame < 600 && changes.empty(); frame += 3)
    changes = play(detector, frame, frame + 1, from(301, cloth));
  REQUIRE(told(changes) == "covered 303");
  CHECK(changes[0].interval.first <= 301);
  CHECK(changes[0].probability < 0.34);
}

TEST_CASE("an outage is no change, at any size, but a change during one is reported") {
  ChangeDetector detector({});
  play(detector, 0, kOnset);
  detector.note_gap();
  const Edit doubled = [](Image& image, int) { image = resample(image, 2 * kWidth, 2 * kHeight); };
  CHECK(play(detector, 5000, 5100, doubled).empty());
  detector.note_gap();
  const auto changes = play(detector, 9000, 9100, pan);
  REQUIRE(told(changes) == "moved 9000");
  CHECK(changes[0].interval.second < 9003);
  CHECK(changes[0].during_gap);
}

TEST_CASE("data of any depth and range is watched, though a lamp blinks in it") {
  for (const auto& [bits, offset] :
       {std::pair{4, 0.0F}, {10, 0}, {16, 0}, {16, -3000}, {16, 30000}}) {
    ChangeDetector detector({});
    std::vector<Change> changes;
    const float scale = offset == 0 ? std::ldexp(1 / 701.0F, bits) : 4;
    for (int frame = 0; frame < kEnd && changes.empty(); ++frame) {
      Sample sample{frame, static_cast<double>(frame) / kRate, street(), bits};
      if (frame >= kOnset) cloth(sample.image, frame);
      if (frame % 16 >= 8) paint(sample.image, 70, 5, 2, 2, 700);
      for (float& pixel : sample.image.pixels) pixel = frame == 0 ? 0 : offset + scale * pixel;
      changes = detector.push(sample);
    }
    CHECK(told(changes) == "covered 100");
  }
}

TEST_CASE("any size of picture is safe") {
  for (const auto& [width, height] : {std::pair{1, 1}, {1, 9}, {300, 1}, {3, 2}}) {
    ChangeDetector detector({});
    const Image flat{width, height, std::vector<float>(width * height, 200)};
    for (int frame = 0; frame < 50; ++frame) (void)detector.push({frame, frame * 1.0, flat});
    CHECK(detector.open().size() == 1);
  }
}

TEST_CASE("three blank pictures that are seconds apart are a cover, but not two, nor slower ones") {
  const auto covered_for = [](int pictures, double fps) {
    const Edit edit = [=](Image& image, int frame) {
      if (frame >= 40 && frame < 40 + pictures) std::ranges::fill(image.pixels, 20.0F);
    };
    return told(watch(edit, 60, {}, fps)).starts_with("covered 40");
  };
  CHECK(covered_for(3, 0.5));
  CHECK_FALSE(covered_for(2, 0.5));
  CHECK_FALSE(covered_for(5, 1.0 / 60));
  CHECK(covered_for(6, 1.0 / 60));
}
