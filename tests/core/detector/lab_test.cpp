#include <doctest/doctest.h>

#include <cmath>
#include <string>
#include <vector>

#include "core/bclr/simulated_frame.hpp"
#include "core/detector/detector.hpp"
#include "core/steps/online.hpp"

using namespace topowatch;

namespace {

// Ten frames a second of noise, with the paper's dark rectangle from `first` to `last` - 1.
std::vector<Change> watch_noise(const DetectorOptions& options, int first, int last, int frames) {
  ChangeDetector detector(options);
  Random random(11);
  std::vector<Change> changes;
  for (int frame = 0; frame < frames; ++frame) {
    Sample sample{.frame = frame, .seconds = frame / 10.0, .bits = 32};
    simulate_frame(frame >= first && frame < last ? kDarkRectangle : 0, random, sample.image);
    for (Change& change : detector.push(sample)) changes.push_back(std::move(change));
  }
  return changes;
}

int false_alarms(double memory, double budget, int rows) {
  Random random(4);
  RankScan test(4, budget);
  std::vector<float> row(4);
  int alarms = 0;
  for (int i = 0; i < rows; ++i) {
    for (float& value : row) value = static_cast<float>(memory * value + random.normal());
    test.add(row);
    const StepEvidence finding = test.test(12);
    if (finding.evidence < 1) continue;
    ++alarms;
    test.start_anew(finding.age);
  }
  return alarms;
}

}  // namespace

TEST_CASE("lab finds a change that has no one place, once") {
  const auto changes = watch_noise(detector_preset(Profile::lab), 200, 900, 900);
  REQUIRE(changes.size() == 1);
  CHECK(std::abs(changes[0].frame - 200) <= 2);
  CHECK(changes[0].detected_frame < 230);
  CHECK(changes[0].test == "ranks");
  CHECK(changes[0].kind == ChangeKind::structure);
  CHECK(changes[0].region.mask.empty());
  CHECK(changes[0].drivers.size() == 5);
}

TEST_CASE("lab has no smallest area") {
  ChangeDetector detector(detector_preset(Profile::lab));
  Random random(13);
  std::vector<Change> changes;
  for (int frame = 0; frame < 260 && changes.empty(); ++frame) {
    Sample sample{.frame = frame, .seconds = frame / 10.0, .bits = 32};
    simulate_frame(0, random, sample.image);
    for (int i = 0; frame >= 200 && i < 25; ++i) sample.image.at(20 + i % 5, 20 + i / 5) += 9;
    changes = detector.push(sample);
  }
  REQUIRE(changes.size() == 1);
  CHECK(changes[0].kind == ChangeKind::object);
}

TEST_CASE("lab goes on finding changes, however many there were") {
  ChangeDetector detector(detector_preset(Profile::lab));
  Random random(12);
  int changes = 0;
  for (int frame = 0; frame < 3300; ++frame) {
    Sample sample{.frame = frame, .seconds = frame / 10.0, .bits = 32};
    simulate_frame(frame / 300 % 2 == 1 ? kDarkRectangle : 0, random, sample.image);
    changes += static_cast<int>(detector.push(sample).size());
  }
  CHECK(changes == 10);
}

TEST_CASE("lab's hold passes over a burst, and waits for a change") {
  DetectorOptions options = detector_preset(Profile::lab);
  CHECK_FALSE(watch_noise(options, 200, 220, 400).empty());
  options.hold_seconds = 4;
  CHECK(watch_noise(options, 200, 220, 400).empty());
  CHECK(watch_noise(options, 200, 400, 400).at(0).detected_frame >= 236);
}

TEST_CASE("a change that lab finds again after a crash keeps its key") {
  Random random(14);
  const auto play = [&](ChangeDetector& detector, int first, int end, double intensity) {
    std::vector<std::string> keys;
    for (int frame = first; frame < end; ++frame) {
      Sample sample{.frame = frame, .seconds = frame / 10.0, .bits = 32};
      simulate_frame(intensity, random, sample.image);
      for (const Change& change : detector.push(sample)) keys.push_back(change.key);
    }
    return keys;
  };
  ChangeDetector crashed(detector_preset(Profile::lab)), restarted(detector_preset(Profile::lab));
  crashed.set_run_id("first");
  play(crashed, 0, 200, 0);
  restarted.set_run_id("second");
  REQUIRE(restarted.restore_baseline(crashed.save_baseline()));
  const auto keys = play(crashed, 200, 260, 2 * kDarkRectangle);
  REQUIRE(keys.size() == 1);
  CHECK(play(restarted, 0, 200, 2 * kDarkRectangle) == keys);
  CHECK(play(restarted, 200, 260, 0).at(0).starts_with("second/1/"));
}

TEST_CASE("the rank test keeps to its budget, autocorrelated or not") {
  CHECK(false_alarms(0, 1000, 60000) <= 60);
  CHECK(false_alarms(0, 100, 60000) >= 20);
  CHECK(false_alarms(0.6, 1000, 60000) <= 60);
  CHECK(false_alarms(0.95, 1000, 60000) <= 60);
}

TEST_CASE("a constant series holds no evidence") {
  RankScan test(1, 100);
  for (int i = 0; i < 300; ++i) test.add(std::vector{2.5F});
  CHECK(test.test(12).evidence < 0.01);
}
