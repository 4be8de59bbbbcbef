#include <doctest/doctest.h>

#include <fstream>
#include <iterator>

#include "core/detector/memory/bytes.hpp"
#include "core/detector/memory/saved_scene.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/embedding/frame_embedder.hpp"
#include "tests/core/detector/scenes.hpp"

using namespace topowatch;
using namespace topowatch::scenes;

namespace {

std::string learnt_baseline(const DetectorOptions& options = {}) {
  ChangeDetector detector(options);
  CHECK(detector.save_baseline().empty());
  play(detector, 0, 150);
  return detector.save_baseline();
}

std::string released(const std::string& name) {
  std::ifstream file(TOPOWATCH_RELEASES "/baselines-2/" + name + ".baseline", std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

}  // namespace

TEST_CASE("a saved baseline carries the scene over a restart") {
  DetectorOptions by_image = detector_preset(Profile::lab);
  by_image.embedding.kind = Embedding::persistence_image;
  for (const DetectorOptions& options :
       {DetectorOptions{}, detector_preset(Profile::lab), by_image}) {
    const std::string saved = learnt_baseline(options);

    ChangeDetector same(options);
    REQUIRE(same.restore_baseline(saved));
    CHECK(same.watching());
    CHECK(same.view().posterior.empty());
    CHECK(play(same, 150, 250).empty());

    ChangeDetector moved(options);
    REQUIRE(moved.restore_baseline(saved));
    const auto changes =
        play(moved, 0, 100, [other = street(2)](Image& image, int) { image = other; });
    REQUIRE(changes.size() == 1);
    CHECK(changes[0].frame == 0);
    CHECK(changes[0].during_gap);
  }
}

TEST_CASE("a baseline that is damaged or for other settings is refused") {
  const std::string saved = learnt_baseline();
  for (const std::size_t length : {0UL, 8UL, 12UL, 100UL, saved.size() - 1}) {
    CHECK_FALSE(ChangeDetector({}).restore_baseline(saved.substr(0, length)));
  }
  std::string flipped = saved;
  flipped[flipped.size() / 2] ^= 1;
  CHECK_FALSE(ChangeDetector({}).restore_baseline(flipped));
  DetectorOptions lab = detector_preset(Profile::lab);
  CHECK_FALSE(ChangeDetector(lab).restore_baseline(saved));
  const std::string series = learnt_baseline(lab);
  CHECK_FALSE(ChangeDetector({}).restore_baseline(series));
  lab.embedding.sigmas = {3};
  CHECK_FALSE(ChangeDetector(lab).restore_baseline(series));
  CHECK(ChangeDetector({.hold_seconds = 9, .sensitivity = 2}).restore_baseline(saved));
}

TEST_CASE("a camera's looks outlast a change of its masks and features") {
  ChangeDetector detector(
      {.ignore = {{{0.8, 0}, {1, 0}, {1, 0.2}}}, .embedding = {.sigmas = {1, 3}}});
  REQUIRE(detector.restore_baseline(learnt_baseline()));
  CHECK(told(play(detector, 0, 60, pan)) == "moved 0");
}

TEST_CASE("what was open stays open over a restart, and ends after it") {
  for (const Edit& fault : {Edit(cloth), Edit(crate)}) {
    const DetectorOptions options{.hold_seconds = 4};
    ChangeDetector before(options), after(options);
    const Change begun = play(before, 0, 160, from(100, fault)).at(0);
    REQUIRE(after.restore_baseline(before.save_baseline()));
    CHECK(after.open() == before.open());
    CHECK(play(after, 0, 100, fault).empty());
    const auto changes = play(after, 100, 200);
    REQUIRE(changes.size() == 1);
    CHECK(changes[0].ends == begun.key);
    CHECK(after.open().empty());
  }
}

TEST_CASE("a change that is found again after a crash keeps its key") {
  ChangeDetector crashed({}), restarted({});
  crashed.set_run_id("first");
  play(crashed, 0, 100);
  const std::string saved = crashed.save_baseline();
  const Change change = play(crashed, 100, 160, cloth).at(0);
  restarted.set_run_id("second");
  REQUIRE(restarted.restore_baseline(saved));
  CHECK(play(restarted, 7, 70, cloth).at(0).key == change.key);
}

TEST_CASE("a camera's baseline of format 1 is its first look, in whatever colours it has") {
  const DetectorOptions options;
  SavedZone zone{settings_digest(options, {}, feature_names(options.embedding))};
  const auto thumbnail = std::make_shared<Thumbnail>(make_thumbnail(street(), {}));
  zone.baseline.assign(3, std::make_shared<Observation>(Observation{
                              .thumbnail = thumbnail, .features = std::vector<float>(36)}));
  const std::string saved = encode_scene({kWidth, kHeight, {}, {zone}});

  ChangeDetector same(options), moved(options);
  REQUIRE(same.restore_baseline(saved));
  const Image green{8, 6, std::vector<float>(48, -30)};
  for (int frame = 0; frame < 60; ++frame)
    CHECK(same.push({frame, frame * 1.0, street(), 8, green, green}).empty());
  REQUIRE(moved.restore_baseline(saved));
  CHECK(told(play(moved, 0, 60, pan)) == "moved 0");
}

TEST_CASE("a baseline of format 2 opens with its looks, its lessons and its open object") {
  const Edit dim = each_level([](float level) { return level / 4; });
  const Edit other = [view = street(2)](Image& image, int) { image = view; };
  ChangeDetector migrated({}), detector({});
  REQUIRE(migrated.restore_baseline(released("taught")));
  REQUIRE(detector.restore_baseline(migrated.save_baseline()));
  REQUIRE(detector.open().size() == 1);
  CHECK(told(play(detector, 0, 80, crate, 1)) == "");
  const auto gone = play(detector, 80, 160, {}, 1);
  REQUIRE(told(gone) == "end of object 80");
  CHECK(gone[0].ends == "taught/6/object/");
  CHECK(told(play(detector, 160, 260, between(160, 210, dim), 1)) ==
        "routine lighting 160, routine lighting 210");
  CHECK(told(play(detector, 260, 280, pan, 1)) == "");
  CHECK(told(play(detector, 280, 300, other, 1)) == "");
  detector.forget("second view");
  CHECK(told(play(detector, 300, 320, other, 1)) == "moved 300");
}

TEST_CASE("a cover that format 2 left open stays open, and ends when it comes off") {
  ChangeDetector detector({});
  REQUIRE(detector.restore_baseline(released("covered")));
  CHECK(told(play(detector, 0, 40, cloth, 1)) == "");
  CHECK(detector.problem() == "the view is covered or blank");
  const auto ended = play(detector, 40, 60, {}, 1);
  REQUIRE(told(ended) == "end of covered 40");
  CHECK(ended[0].ends == "covered/0/covered/");
}

TEST_CASE("a baseline with several full views stays under a megabyte, and knows them all") {
  constexpr double kHourly = 1 / 3600.0;
  const auto view = [](int seed) {
    return [picture = street(seed)](Image& image, int) { image = picture; };
  };
  ChangeDetector detector({}), restored({});
  for (int seed = 1; seed <= 3; ++seed) {
    play(detector, 130 * (seed - 1), 130 * seed, view(seed), kHourly);
    (void)detector.accept(std::to_string(seed));
  }
  const std::string saved = detector.save_baseline();
  CHECK(saved.size() < 1'000'000);
  REQUIRE(restored.restore_baseline(saved));
  for (int seed = 1; seed <= 4; ++seed) {
    CHECK(told(play(restored, 10 * seed, 10 * seed + 10, view(seed), 1)) ==
          (seed == 4 ? "moved 40" : ""));
  }
}

// A baseline fits only while the digest of its settings comes out as it did in the release.
TEST_CASE("the settings digest is fixed") {
  const auto digest = [](const DetectorOptions& options, const Zone& zone) {
    return settings_digest(options, zone, FrameEmbedder(options.embedding).names());
  };
  const Polygon corner{{0, 0}, {0.5, 0}, {0, 0.25}};
  CHECK(digest({}, {}) == 0x136f9f02d8704f06);
  CHECK(digest(detector_preset(Profile::lab), {}) == 0x29c4a635206bc6cb);
  CHECK(digest({.ignore = {corner}}, {"door", {{1, 1}, {0.5, 1}, {1, 0.125}}}) ==
        0x8b4d3348cc902584);
}

// Released baselines must go on opening: change this only by adding a format.
TEST_CASE("baseline format 1 is fixed, byte for byte") {
  using namespace std::string_literals;
  std::string bytes = "TWBL\1\0\0\0"s + "\2\0\0\0\1\0\0\0"s + "\0\0\0\0\0\0\x7f\x43"s +
                      "\1\0\0\0"s + "\7\0\0\0\0\0\0\0"s + "\1\0\0\0"s + "\0\0\0\0\0\0\xf0\x3f"s +
                      "\1\0\0\0\0\0\xc0\x3f"s + "\2\0\0\0\1\0\0\0AB"s + "\0\0\0\0"s + "\0\0\0\0"s;
  const std::uint64_t digest = digest_of(bytes);
  for (int byte = 0; byte < 8; ++byte) bytes += static_cast<char>(digest >> (8 * byte));
  CHECK(digest_of("a") == 0xaf63dc4c8601ec8c);

  const auto scene = decode_scene(bytes);
  REQUIRE(scene);
  CHECK(scene->width == 2);
  CHECK(scene->levels.white == 255);
  CHECK(scene->zones.at(0).settings == 7);
  const Observation& observation = *scene->zones.at(0).baseline.at(0);
  CHECK(observation.features == std::vector{1.5F});
  CHECK(observation.thumbnail->grey == std::vector<std::uint8_t>{'A', 'B'});
  CHECK(encode_scene(*scene) == bytes);
}
