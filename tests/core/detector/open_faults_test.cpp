// What is open is what is wrong now.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/bclr/random.hpp"
#include "core/detector/memory/observation.hpp"
#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

std::set<std::string> open_kinds(const ChangeDetector& detector) {
  std::set<std::string> kinds;
  for (const OpenChange& change : detector.open()) kinds.emplace(name_of(change.kind));
  return kinds;
}

struct Condition {
  int aim = 0;  // pixels
  bool blurred = false;
  int cover = 0;  // none, a cloth or tape

  void operator()(Image& image, int frame) const {
    std::rotate(image.pixels.begin(), image.pixels.begin() + aim, image.pixels.end());
    if (blurred) blur(image, 2);
    if (cover > 0) (cover == 1 ? cloth : tape)(image, frame);
  }
};

// A fisheye's rim and a clock, which the camera draws over whatever its lens sees.
void overlay(Image& image, int frame) {
  for (int i = 0; i < kWidth * kHeight; ++i) {
    const int x = i % kWidth - kWidth / 2, y = i / kWidth - kHeight / 2;
    if (std::hypot(x, y) > kHeight / 2.0) image.pixels[i] = 0;
  }
  for (int digit = 0; digit < 8; ++digit)
    paint(image, 2 + 3 * digit, 2, 2, 1 + (frame + digit) % 4, 240);
}

}  // namespace

TEST_CASE("after any sequence of faults and repairs, the open kinds are the present ones") {
  constexpr int kSpell = 45;  // samples, at one in two seconds
  for (int seed = 1; seed <= 8; ++seed) {
    Random random(seed);
    const auto below = [&](int limit) { return static_cast<int>(random.uniform() * limit); };
    ChangeDetector detector({});
    Condition now;
    std::string story = told(play(detector, 0, kSpell, now, 0.5));
    for (int step = 1; step <= 7; ++step) {
      const int choice = below(3);
      if (choice == 0) now.aim = now.aim > 0 && below(2) == 0 ? 0 : now.aim == 6 ? 12 : 6;
      if (choice == 1) now.blurred = !now.blurred;
      if (choice == 2) now.cover = now.cover > 0 ? 0 : 1 + below(2);
      story += "; " + told(play(detector, step * kSpell, (step + 1) * kSpell, now, 0.5));
      INFO("seed ", seed, ", aim ", now.aim, ", blurred ", now.blurred, ", cover ", now.cover,
           story);
      const std::set<std::string> open = open_kinds(detector);
      CHECK(open.contains("covered") == (now.cover > 0));
      if (now.cover > 0) continue;  // nothing else can be told
      CHECK(open.contains("moved") == (now.aim > 0));
      CHECK(open.contains("defocused") == now.blurred);
      CHECK(open.size() == (now.aim > 0 ? 1 : 0) + (now.blurred ? 1 : 0));
    }
  }
}

TEST_CASE("a second move is news, and both end when the camera is put back") {
  const auto changes = watch(
      [](Image& image, int frame) { Condition{frame >= 90 ? 0 : frame / 30 * 7}(image, frame); },
      120, {}, 1);
  CHECK(told(changes) == "moved 30, moved 60, end of moved 90, end of moved 90");
}

TEST_CASE("a sagging camera is one incident, and does not hide a cloth or a knock") {
  const Edit sag = from(30, [](Image& image, int frame) {
    Condition{(frame - 30) / 8}(image, frame);
    const float part = static_cast<float>((frame - 30) % 8) / 8;
    for (std::size_t i = 0; i + 1 < image.pixels.size(); ++i)
      image.pixels[i] = std::lerp(image.pixels[i], image.pixels[i + 1], part);
  });
  CHECK(watch(sag, 100, {}, 1.0 / 1800).size() == 1);
  for (int onset = 60; onset < 78; onset += 3) {
    for (const auto& [kind, fault] :
         {std::pair<std::string, Edit>("covered ", cloth), {"moved ", pan}}) {
      const Edit both = [&, edit = from(onset, fault)](Image& image, int frame) {
        sag(image, frame);
        edit(image, frame);
      };
      const std::string story = told(watch(both, onset + 8, {}, 1.0 / 1800));
      INFO(story);
      CHECK(story.ends_with(kind + std::to_string(onset)));
    }
  }
}

TEST_CASE("a pan along the lines of a road is a move, though the lines fit as before") {
  const Edit road = [](Image& image, int frame) {
    if (frame >= 40)
      std::rotate(image.pixels.begin(), image.pixels.begin() + 9, image.pixels.end());
    for (int y = 0; y < kHeight; y += 6) paint(image, 0, y, kWidth, 4, y % 12 == 0 ? 40 : 220);
  };
  CHECK(told(watch(road, 60, {}, 1)) == "moved 40");
}

TEST_CASE("a defocus that turns fine detail inside out is no move") {
  for (const int reach : {1, 2, 3, 4}) {
    const Edit defocus = from(40, [=](Image& image, int) { blur(image, reach); });
    CHECK(told(watch(defocus, 120, {}, 1)) == "defocused 40");
  }
}

TEST_CASE("smoke that drifts past is one fault, and no move") {
  const Image plume = street(3);
  const Edit smoke = [&](Image& image, int frame) {
    for (int i = 0; i < kWidth * kHeight; ++i) {
      const float density = 0.5F + plume.pixels[(i + frame / 2) % (kWidth * kHeight)] / 520;
      image.pixels[i] += density * (190 - image.pixels[i]);
    }
  };
  CHECK(watch(from(100, smoke), 300, {.hold_seconds = 3.5}).size() == 1);
}

TEST_CASE("a fault of the view is told, however few blocks it hides") {
  for (const int spots : {24, 36, 48}) {
    const Edit specks = [=](Image& image, int) {
      for (int i = 0; i < spots; ++i) paint(image, 3 + i * 29 % 74, 3 + i * 17 % 54, 2, 2, 15);
    };
    CHECK(told(watch(from(60, specks), 110, {}, 1)) == "structure 60");
  }
}

TEST_CASE("a cloth that comes off a nudged camera gives way to the nudge") {
  const auto changes = watch(
      [](Image& image, int frame) {
        Condition{.aim = frame >= 40 ? 2 : 0, .cover = frame / 30 == 1 ? 2 : 0}(image, frame);
      },
      140, {}, 1);
  CHECK(told(changes) == "covered 30, end of covered 60, moved 60");
}

TEST_CASE("a fault that comes and goes is one incident, which ends once it has stayed away") {
  const Edit hunting = [](Image& image, int frame) {
    if (frame >= 20 && frame < 260 && frame % 20 < 8) blur(image, 2);
  };
  ChangeDetector detector({});
  CHECK(play(detector, 0, 270, hunting, 1).size() == 7);
  CHECK(detector.problem() == "the view is blurred");
  CHECK(told(play(detector, 270, 330, hunting, 1)) == "end of defocused 248");
}

TEST_CASE("what the camera draws hides neither a blur nor a black picture") {
  const auto under_overlay = [](const Edit& fault) {
    const Edit edit = [&](Image& image, int frame) {
      if (frame >= 50) fault(image, frame);
      overlay(image, frame);
    };
    return told(watch(edit, 130, {}, 1));
  };
  CHECK(under_overlay([](Image&, int) {}) == "");
  CHECK(under_overlay([](Image& image, int) { blur(image, 2); }) == "defocused 50");
  CHECK(under_overlay(tape) == "covered 50");
}

TEST_CASE("a lost area is a cover, whether it is flat grey or burnt white") {
  for (const float level : {120.0F, 300.0F}) {
    const auto changes = watch(
        from(50, [=](Image& image, int) { paint(image, 0, 35, kWidth, 25, level); }), 130, {}, 1);
    REQUIRE(told(changes) == "covered 50");
    CHECK(changes[0].region.y == doctest::Approx(35.0 / 60).epsilon(0.08));
  }
}

TEST_CASE("cleaning a lens that was dirty or misted from the start is no alert") {
  const Edit mist = each_level([](float level) { return 0.4F * level + 90; });
  for (const Edit& spoilt : {Edit([](Image&image, int) { soil(image, 48); }), mist})
    CHECK(told(watch(between(0, 60, spoilt), 200, {}, 1)) == "");
}

TEST_CASE("smaller samples are no blur, and a blur of them is one") {
  const auto sized = [](int scale, bool blurred) {
    return [=](Image& image, int) {
      if (blurred) blur(image, 3);
      image = resample(image, kWidth * scale / 8, kHeight * scale / 8);
    };
  };
  ChangeDetector large({}), small({});
  play(large, 0, 40, {}, 1);
  REQUIRE(small.restore_baseline(large.save_baseline()));
  CHECK(told(play(small, 0, 60, sized(5, false), 1)) == "");
  CHECK(told(play(small, 60, 80, sized(5, true), 1)) == "defocused 60");
}
