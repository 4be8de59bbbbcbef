#include <doctest/doctest.h>

#include <algorithm>

#include "core/bclr/random.hpp"
#include "core/detector/explain/describe.hpp"
#include "core/detector/explain/locate.hpp"
#include "core/steps/online.hpp"

using namespace topowatch;

namespace {

// Two noisy features, of which the second rises by `step`.
Observations noisy_rows(int count, int onset, float step) {
  Random random(2);
  Observations rows;
  for (int row = 0; row < count; ++row) {
    const auto noise = [&] { return static_cast<float>(0.01 * random.normal()); };
    rows.push_back(std::make_shared<Observation>(Observation{
        .frame = 100 + row, .features = {noise(), noise() + (row >= onset ? step : 0)}}));
  }
  return rows;
}

}  // namespace

TEST_CASE("a feature's floor follows from its kind") {
  const EmbeddingOptions options{.sigmas = {1, 2}, .polynomial = true};
  const auto names = feature_names(options);
  const auto kinds = feature_kinds(options);
  REQUIRE(kinds.size() == names.size());
  const auto kind = [&](const char* name) {
    return kinds.at(std::find(names.begin(), names.end(), name) - names.begin());
  };
  CHECK(kind("median_0_mid@1") == FeatureKind::level);
  CHECK(kind("median_1_life@2") == FeatureKind::amount);
  CHECK(kind("kurtosis_1_mid@2") == FeatureKind::kurtosis);
  CHECK(kind("pers_entr_0_life@1^2") == FeatureKind::product);

  const Observations before = noisy_rows(32, 32, 0), after = noisy_rows(32, 0, 0.5);
  const auto shifts = [&](FeatureKind both) {
    return band_shifts(table_of(before), table_of(after), std::vector{both, both});
  };
  CHECK(shifts(FeatureKind::level)[0] == 0);
  CHECK(shifts(FeatureKind::level)[1] > 1);
  CHECK(shifts(FeatureKind::kurtosis)[1] < 1);
}

TEST_CASE("a change is located off the middle of its rows, with the feature that drove it") {
  const Location location = locate_balanced(
      {.rows = noisy_rows(90, 70, -1), .names = {"still", "falling"}, .shifts = {0, -2}}, 24);
  CHECK(location.change.frame == 170);
  CHECK(location.age == 20);
  CHECK(location.change.drivers.at(0).feature == "falling");
  CHECK_FALSE(location.change.drivers.at(0).rose);
}

TEST_CASE("a region's box leaves out stray pixels") {
  std::vector<std::uint8_t> mask(100 * 50);
  for (int i = 0; i < 200; ++i) mask[(10 + i / 20) * 100 + 60 + i % 20] = 1;
  mask[0] = 1;
  const Region region = region_of(mask, 100);
  CHECK(region.x == doctest::Approx(0.6));
  CHECK(region.width == doctest::Approx(0.2));
  CHECK(region.y == doctest::Approx(0.2));
  CHECK(region.height == doctest::Approx(0.2));
}
