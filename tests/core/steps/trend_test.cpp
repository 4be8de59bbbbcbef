#include "core/steps/trend.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "core/bclr/random.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/least_squares.hpp"
#include "core/steps/mean_shift.hpp"
#include "core/steps/screening.hpp"
#include "tests/core/bclr/series.hpp"

namespace topowatch {
namespace {

constexpr double kClear = 25;

// 300 rows of this mean under white noise of deviation 1.
std::vector<double> noisy(const std::function<double(int)>& mean, std::uint64_t seed = 1) {
  Random random(seed);
  std::vector<double> values(300);
  for (int row = 0; row < 300; ++row) values[row] = mean(row) + random.normal();
  return values;
}

double from(int first, int row) { return row >= first ? 1 : 0; }

TEST_CASE("least squares by rotations recover a line and its misfit") {
  LeastSquares fit(2);
  const std::vector<double> errors{1, -1, -1, 1};
  for (int x = 0; x < 4; ++x) fit.add({1, 1.0 * x}, 3 + 2 * x + errors[x]);
  CHECK(fit.coefficients()[0] == doctest::Approx(3));
  CHECK(fit.coefficients()[1] == doctest::Approx(2));
  CHECK(fit.misfit() == doctest::Approx(4));
}

TEST_CASE("the whitener leaves a wander under white noise uncorrelated, with variance 1") {
  Random random(3);
  Whitener whitener({.memory = 0.9, .wander = 0.6});
  double wander = 0, expected = 0, previous = 0, squares = 0, products = 0;
  constexpr int kRows = 20'000;
  for (int row = 0; row < kRows; ++row, whitener.next_row()) {
    wander = 0.9 * wander + std::sqrt(0.6 * 0.19) * random.normal();
    const double white = whitener.whiten(wander + std::sqrt(0.4) * random.normal(), expected);
    squares += white * white / kRows;
    products += white * previous / kRows;
    previous = white;
  }
  CHECK(std::abs(squares - 1) < 0.04);
  CHECK(std::abs(products) < 0.03);
}

TEST_CASE("steps, a slope and outliers do not inflate the jitter") {
  const auto wild = [](int row) { return 50 * (row / 30 % 2) + 3 * row + (row == 7 ? 900 : 0); };
  CHECK(jitter_of(noisy(wild)) == doctest::Approx(std::sqrt(2.0)).epsilon(0.15));
}

TEST_CASE("a step is measured on a decay, beside outliers, in any unit") {
  const auto mean = [](int row) { return 30 * std::exp(-row / 90.0) + 8 * from(170, row); };
  for (const double unit : {1e-200, 1.0, 1e200}) {
    std::vector<double> values = noisy(mean);
    values[40] = values[41] = values[250] = 200;
    for (double& value : values) value *= unit;
    const std::vector<Movement> steps = Trend(values, 10).steps(kClear);
    REQUIRE(steps.size() == 1);
    CHECK(steps[0].first == 170);
    CHECK(steps[0].size / unit == doctest::Approx(8).epsilon(0.2));
    const std::vector<double> curve = Trend(values, 10, {170}).curve();
    for (const int row : {10, 40, 169, 170, 290})
      CHECK(std::abs(curve[row] / unit - mean(row)) < 1);
  }
}

TEST_CASE("a bend begins a drift, and is no step") {
  const Trend trend(noisy([](int row) { return 0.2 * std::max(row - 120, 0); }), 10);
  CHECK(trend.steps(kClear).empty());
  const std::vector<Movement> drifts = trend.drifts(kClear);
  REQUIRE(drifts.size() == 1);
  CHECK(std::abs(drifts[0].first - 120) <= 5);
  CHECK(drifts[0].last == 299);
  CHECK(drifts[0].size == doctest::Approx(36).epsilon(0.05));
}

TEST_CASE("a short season is set aside, and the step under it shows") {
  const auto mean = [](int row) { return (row % 7 < 2 ? 20 : 0) + 5 * from(200, row); };
  Eigen::MatrixXd table = Eigen::VectorXd::Map(noisy(mean).data(), 300);
  const Screening screening = screen(table, {});
  REQUIRE(screening.cycles.size() == 1);
  CHECK(screening.cycles[0].period == doctest::Approx(7).epsilon(0.001));
  CHECK(screening.wild.empty());
  const std::vector<Movement> steps = Trend(column_of(table, 0), 10).steps(kClear);
  REQUIRE(steps.size() == 1);
  CHECK(steps[0].first == 200);
}

TEST_CASE("levels that alternate, a staircase and a pulse are steps, and no cycle") {
  for (const double height : {3.0, 10.0}) {
    CAPTURE(height);
    const auto has_cycle = [&](int (*level)(int)) {
      return find_cycle(Readings(noisy([&](int row) { return height * level(row); })), 10)
          .has_value();
    };
    CHECK_FALSE(has_cycle([](int row) { return row / 20 % 2; }));
    CHECK_FALSE(has_cycle([](int row) { return row / 50; }));
    CHECK_FALSE(has_cycle([](int row) { return row / 100 % 2; }));
  }
}

TEST_CASE("a gap in a drift is no step, and a step after it keeps its row") {
  const auto mean = [](int row) {
    return row >= 90 && row < 150 ? NAN : row / 4.0 + 9 * from(220, row);
  };
  const std::vector<Movement> steps = Trend(noisy(mean), 10).steps(kClear);
  REQUIRE(steps.size() == 1);
  CHECK(steps[0].first == 220);
  CHECK(std::abs(Trend(noisy(mean), 10, {220}).curve()[120] - 30) < 1);
}

TEST_CASE("runs of tied values are neither steps nor drifts") {
  int found = 0;
  for (int seed = 0; seed < 60; ++seed) {
    const Eigen::MatrixXd flags = (noise(200, 1, seed, 0.5).array() > 1).cast<double>();
    const Trend trend(column_of(flags, 0), 10);
    found += trend.steps(kClear).empty() && trend.drifts(kClear).empty() ? 0 : 1;
  }
  CHECK(found <= 1);

  Eigen::MatrixXd stepped = (noise(200, 1, 0, 0.5).array() > 1).cast<double>();
  stepped.bottomRows(80).array() += 10;
  const std::vector<Movement> steps = Trend(column_of(stepped, 0), 10).steps(kClear);
  REQUIRE(steps.size() == 1);
  CHECK(steps[0].first == 120);
}

TEST_CASE("one column of a table can step alone, but a scene needs a quorum") {
  const auto steps_with = [](int stepping, const std::string& name) {
    std::vector<Trend> trends;
    trends.reserve(21);
    for (int j = 0; j < 21; ++j)
      trends.emplace_back(noisy([&](int row) { return j < stepping ? 6 * from(99, row) : 0; }, j),
                          10);
    std::vector<std::string> names(21, "mean_0_mid");
    std::fill_n(names.begin(), stepping, name);
    return agreed_steps(trends, {.scene_votes = scene_votes_of(names)}).size();
  };
  CHECK(steps_with(1, "pressure") == 1);
  CHECK(steps_with(1, "median_0_mid") == 0);
  CHECK(steps_with(4, "median_0_mid") == 1);
  CHECK(steps_with(4, "kurtosis_0_mid") == 0);
}

}  // namespace
}  // namespace topowatch
