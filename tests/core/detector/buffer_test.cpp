// BCLR over the sliding buffer.
#include "core/detector/camera/watch/buffer.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <functional>

#include "core/bclr/random.hpp"

namespace topowatch::camera {
namespace {

constexpr int kSharpnessColumn = 1;

// Five samples a second, in which a blur has this strength.
Dated date_blur(const std::function<float(int)>& strength_at, int frames = 120) {
  Buffer buffer({});
  Random random(1);
  for (int frame = 0; frame < frames; ++frame) {
    const float strength = strength_at(frame);
    Row row{.moment = {.frame = frame, .watched = frame / 5.0}, .sizes = {strength}};
    for (float& column : row.columns) column = static_cast<float>(0.1 * random.normal());
    row.columns[kSharpnessColumn] -= 4 * strength;
    row.columns[kOddsColumn] += 10 * strength - 5;
    buffer.add(row, {});
  }
  const auto is_after = [](const Row& row) { return row.columns[kOddsColumn] > 0; };
  Dated dated = buffer.date({0, fitted_model(true).holds.priors.at("defocused"), is_after});
  buffer.find_shape(Test::regression, dated);
  return dated;
}

TEST_CASE("a step is dated wherever it lies in the window, and beta says what moved") {
  for (const int onset : {8, 60, 112}) {
    const Dated dated = date_blur([=](int frame) { return frame < onset ? 0.0F : 1.0F; });
    CHECK(dated.change.frame == onset);
    CHECK(dated.change.shape == Shape::step);
    CHECK(dated.rows_after == 120 - onset);
    CHECK(dated.change.drivers.at(0).feature == "sharpness");
    CHECK_FALSE(dated.change.drivers.at(0).rose);
  }
}

TEST_CASE("a sudden fault is a step, however doubtful the view was before") {
  for (const float doubt : {0.2F, 0.35F, 0.5F}) {
    const Change change = date_blur([=](int frame) { return frame < 100 ? doubt : 1.0F; }).change;
    CHECK(change.shape == Shape::step);
    CHECK(change.frame == 100);
  }
}

TEST_CASE("a doubt that grows just before a step does not draw its date") {
  const auto strength = [](int frame) {
    return frame < 100 ? std::max(frame - 80, 0) / 55.0F : 1.0F;
  };
  CHECK(date_blur(strength).change.frame == 100);
}

TEST_CASE("a fault that creeps is a drift from its start") {
  const Change change =
      date_blur([](int frame) { return std::max(frame - 20, 0) / 100.0F; }).change;
  CHECK(change.shape == Shape::drift);
  CHECK(change.interval.first < 50);
}

TEST_CASE("a fault that was there from the first sample is dated to it") {
  CHECK(date_blur([](int) { return 1.0F; }).change.frame == 0);
}

TEST_CASE("the buffer stays bounded, and still reaches back to its first row") {
  Buffer buffer({});
  for (int frame = 0; frame < 3000; ++frame)
    buffer.add({.moment = {.frame = frame, .watched = 2.0 * frame}}, {});
  CHECK(buffer.rows().size() < 750);
  CHECK(buffer.rows().front().moment.frame == 0);
  CHECK(buffer.rows().size() - buffer.at(2.0 * 2900) == 100);
}

TEST_CASE("every class of the fit is a row of the table of faults, and every such row is fitted") {
  for (const bool topology : {true, false}) {
    const Model& model = fitted_model(topology);
    for (const ScaleFit* scale : {&model.holds, &model.days}) {
      const std::vector<std::string>& classes = scale->regression.classes;
      CHECK(std::all_of(classes.begin() + 1, classes.end(), fault_named));
      CHECK(scale->regression.layers.front().weights.rows() == kFeatures);
    }
    for (const Fault& fault : kFaults) {
      CHECK(std::ranges::count(model.holds.regression.classes, fault.name) ==
            (fault.test == Test::regression ? 1 : 0));
    }
  }
}

}  // namespace
}  // namespace topowatch::camera
