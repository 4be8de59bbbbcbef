#include "core/steps/mean_shift.hpp"

#include <doctest/doctest.h>

#include "tests/core/bclr/series.hpp"

namespace topowatch {
namespace {

template <typename Series>
int rejections(int count, Series series) {
  int rejected = 0;
  for (int seed = 0; seed < count; ++seed) {
    const ChangeTest test = test_for_change(series(seed), {derive_seed(seed, 0)});
    CHECK((test.p_value <= 0.05) == (test.statistic > test.threshold));
    rejected += test.p_value <= 0.05 ? 1 : 0;
  }
  return rejected;
}

// Of 200 series, 10 are due; 3 to 20 holds 99.6% of the binomial distribution.
TEST_CASE("the test for a change keeps its size on white and autocorrelated noise") {
  for (const double correlation : {0.0, 0.7, 0.9}) {
    CAPTURE(correlation);
    const int rejected = rejections(200, [&](int seed) { return noise(60, 4, seed, correlation); });
    CHECK(rejected >= 3);
    CHECK(rejected <= 20);
  }
}

TEST_CASE("the test for a change keeps its size and its power on heavy tails and rare categories") {
  for (const auto f :
       {+[](double x) { return std::exp(x); }, +[](double x) { return x > 1.3 ? 1.0 : 0.0; }}) {
    const auto with_shift = [f](double height) {
      return [=](int seed) {
        Eigen::MatrixXd series = shifted(noise(50, 6, seed), 2, 25, height);
        std::transform(series.data(), series.data() + series.size(), series.data(), f);
        return series;
      };
    };
    CHECK(rejections(150, with_shift(0)) <= 16);
    CHECK(rejections(20, with_shift(3)) >= 15);
  }
}

TEST_CASE("the test for a change finds a shift in one column of many, despite a spike") {
  CHECK(rejections(20, [](int seed) {
          Eigen::MatrixXd series = shifted(noise(50, 12, seed), 3, 30, 2);
          series(1, 7) = 100;
          return series;
        }) >= 18);
}

TEST_CASE("the test for a change places a shift in a long series, and ignores a slow wander") {
  const ChangeTest test = test_for_change(shifted(noise(20'000, 1, 1), 0, 7000, 0.2));
  CHECK(test.p_value < 1e-6);
  CHECK(std::abs(test.kappa - 7000) <= 300);
  CHECK(rejections(40, [](int seed) {
          Eigen::MatrixXd series = noise(5000, 1, seed, 0.98);
          return series += noise(5000, 1, 100 + seed);
        }) <= 6);
}

}  // namespace
}  // namespace topowatch
