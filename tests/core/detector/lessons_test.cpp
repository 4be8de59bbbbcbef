// How a changed view becomes normal, and what days and nights teach.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/detector/camera/ledger.hpp"
#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

constexpr int kPicturesPerDay = 72;
constexpr double kTimeLapse = kPicturesPerDay / 86400.0;

// From noon, with a shadow that crosses the view by day.
Edit days(float night) {
  return [=](Image& image, int frame) {
    const float hour = static_cast<float>(frame % kPicturesPerDay) / kPicturesPerDay;
    const float sun =
        std::clamp(0.5F + 1.5F * std::cos(2 * std::numbers::pi_v<float> * hour), 0.0F, 1.0F);
    shade(image, 160 * std::fmod(hour + 0.25F, 1.0F), 1 - 0.35F * sun);
    each_level([=](float v) { return v * (night + (1 - night) * sun); })(image, frame);
  };
}

}  // namespace

TEST_CASE("an accepted view is normal beside the old one, until that is undone") {
  ChangeDetector detector({});
  const Change moved = play(detector, 0, 160, from(100, pan)).at(0);
  CHECK(detector.accept("lesson").at(0).ends == moved.key);
  CHECK(detector.problem().empty());
  CHECK(told(play(detector, 160, 500, [](Image& image, int frame) {
          if (frame / 100 % 2 == 0 || frame < 200) pan(image, frame);
        })) == "");
  detector.forget("lesson");
  CHECK(told(play(detector, 500, 560, pan)) == "moved 500");
}

TEST_CASE("a change that was judged false does not alert again, and a cover still does") {
  for (const Edit& edit : {Edit(pan), Edit(crate)}) {
    ChangeDetector detector({.hold_seconds = 4});
    const Change change = play(detector, 0, 260, between(100, 180, edit)).at(0);
    CHECK(detector.dismissible() == std::vector{change.key});
    CHECK(detector.dismiss("lesson", change.key).empty());
    CHECK(told(play(detector, 260, 500, between(300, 400, edit))) == "");
    CHECK(told(play(detector, 500, 560, cloth)) == "covered 500");
  }
}

TEST_CASE("time mends no fault, but the view is then watched as it is") {
  const Edit edit = [](Image& image, int frame) {
    if (frame >= 50) blur(image, 2);
    if (frame >= 200) crate(image, frame);
  };
  ChangeDetector detector({.accept_after_seconds = 100});
  CHECK(told(play(detector, 0, 320, edit, 1)) == "defocused 50, object 200, end of object 301");
  CHECK(detector.problem() == "the view is blurred");
  CHECK(told(watch(edit, 320, {.accept_after_seconds = 0}, 1)) == "defocused 50");
  CHECK(told(watch(from(50, pan), 200, {.accept_after_seconds = 100}, 1)) == "moved 50");
  CHECK(told(watch(from(50, tape), 200, {.accept_after_seconds = 100}, 1)) == "covered 50");
}

TEST_CASE("undoing a lesson brings back a black lens, or a thing that has stayed") {
  for (const auto& [edit, kind] : {std::pair{Edit(tape), "covered"}, {crate, "object"}}) {
    ChangeDetector detector({});
    REQUIRE(play(detector, 0, 120, from(50, edit), 1).size() == 1);
    REQUIRE(detector.accept("lesson").size() == 1);
    play(detector, 120, 300, edit, 1);
    REQUIRE(detector.open().empty());
    detector.forget("lesson");
    play(detector, 300, 310, edit, 1);
    REQUIRE(detector.open().size() == 1);
    CHECK(name_of(detector.open()[0].kind) == kind);
  }
}

TEST_CASE("a blur that grows for three weeks is one incident, which ends only when it is mended") {
  constexpr int kStride = 3, kDay = kPicturesPerDay / kStride;
  const Edit edit = [](Image& image, int frame) {
    days(0.5F)(image, frame * kStride);
    Image soft = image;
    blur(soft, 2);
    const float share =
        frame < 30 * kDay ? std::clamp((frame - 4.0F * kDay) / (21 * kDay), 0.0F, 1.0F) : 0;
    for (std::size_t i = 0; i < soft.pixels.size(); ++i)
      image.pixels[i] = std::lerp(image.pixels[i], soft.pixels[i], share);
  };
  ChangeDetector detector({});
  const auto changes = play(detector, 0, 30 * kDay, edit, kTimeLapse / kStride);
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].shape == Shape::drift);
  CHECK(detector.problem().starts_with("the view is blurred"));
  const auto mended = play(detector, 30 * kDay, 32 * kDay, edit, kTimeLapse / kStride);
  REQUIRE(mended.size() == 1);
  CHECK(mended[0].ends == changes[0].key);
}

TEST_CASE("a slow fault that has come back once ends only after a week without it") {
  camera::Ledger ledger;
  const Change change{.kind = ChangeKind::haze};
  const auto bout = [&](double day) {
    ledger.begin({.fault = camera::fault_named("haze"), .since = day * camera::kDay, .slow = true},
                 change, {""});
    ledger.mend(ledger.incidents.back(), change, "", (day + 1) * camera::kDay);
  };
  for (const double day : {0, 4, 10}) bout(day);
  ledger.end_pauses(17 * camera::kDay);
  CHECK(told(ledger.news) == "haze 0, end of haze 0, haze 0");
  ledger.end_pauses(18 * camera::kDay);
  CHECK(ledger.open().empty());
}

TEST_CASE("a dead night lamp is a fault of the night, which no morning ends") {
  // From noon to noon.
  const auto days_with = [](ChangeDetector& detector, int first, int last, float night) {
    return play(detector, first * kPicturesPerDay, last * kPicturesPerDay, days(night), kTimeLapse);
  };
  ChangeDetector detector({});
  CHECK(days_with(detector, 0, 2, 0.4F).empty());
  const auto dead = days_with(detector, 2, 6, 0);
  REQUIRE(dead.size() == 1);
  CHECK(dead[0].summary.starts_with("The picture is black at night"));
  CHECK(detector.open().size() == 1);
  const auto mended = days_with(detector, 6, 8, 0.4F);
  REQUIRE(mended.size() == 1);
  CHECK(mended[0].ends == dead[0].key);
}

TEST_CASE("days and nights raise nothing, and fog that takes a week does not creep in") {
  ChangeDetector detector({});
  CHECK(told(play(detector, 0, 5 * kPicturesPerDay, days(0.3F), kTimeLapse)) == "");
  const auto changes = play(
      detector, 5 * kPicturesPerDay, 12 * kPicturesPerDay,
      [](Image& image, int frame) {
        days(0.3F)(image, frame);
        const float share = 0.7F * (frame - 5 * kPicturesPerDay) / (7 * kPicturesPerDay);
        const float glow = std::ranges::max(image.pixels);
        each_level([=](float v) { return v + share * (glow - v); })(image, frame);
      },
      kTimeLapse);
  REQUIRE_FALSE(changes.empty());
  CHECK(told({changes[0]}) == "haze drift");
}

TEST_CASE("darkness is a cover until it has been seen to come and go, and again if it stays") {
  ChangeDetector detector({});
  CHECK(play(detector, 0, kPicturesPerDay, days(0.01F), kTimeLapse).at(0).kind ==
        ChangeKind::covered);
  play(detector, kPicturesPerDay, 2 * kPicturesPerDay, days(0.01F), kTimeLapse);
  const auto nights =
      play(detector, 2 * kPicturesPerDay, 4 * kPicturesPerDay + 36, days(0.01F), kTimeLapse);
  CHECK(nights.size() == 5);
  CHECK(std::ranges::all_of(nights, &Change::routine));
  CHECK(detector.problem().empty());
  play(detector, 4 * kPicturesPerDay + 36, 6 * kPicturesPerDay, tape, kTimeLapse);
  CHECK(detector.problem() == "the view is covered or blank");
}
