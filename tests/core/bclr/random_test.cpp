#include "core/bclr/random.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <vector>

#include "tests/core/vector_targets.hpp"

namespace topowatch {
namespace {

// How many standard errors the mean of f(value) lies from what is expected.
template <typename Function>
double standard_errors(const std::vector<double>& values, double expected, Function f) {
  double sum = 0, squares = 0;
  for (const double value : values) {
    const double error = f(value) - expected;
    sum += error;
    squares += error * error;
  }
  return std::abs(sum) / std::sqrt(squares - sum * sum / static_cast<double>(values.size()));
}

std::vector<double> polya_gamma_draws(const std::vector<double>& z, std::uint64_t seed) {
  Random random(seed);
  std::vector<double> omega(z.size());
  draw_polya_gamma(z, random, omega);
  return omega;
}

TEST_CASE("normal draws follow the normal distribution, tails included") {
  Random random(1);
  std::vector<double> draws(1'000'000);
  for (double& draw : draws) draw = random.normal();
  CHECK(standard_errors(draws, 1, [](double x) { return x * x; }) < 4);
  for (const double edge : {-3.8, -2.0, -0.3, 0.0, 1.0, 3.0, 3.8}) {
    CAPTURE(edge);
    const double above = std::erfc(edge / std::numbers::sqrt2) / 2;
    CHECK(standard_errors(draws, above, [=](double x) { return x > edge ? 1.0 : 0.0; }) < 4);
  }
}

TEST_CASE("whole numbers reach both ends and no further") {
  Random random(2);
  std::set<int> seen;
  for (int i = 0; i < 200; ++i) seen.insert(random.between(-1, 2));
  CHECK(seen == std::set{-1, 0, 1, 2});
}

TEST_CASE("neighbouring seeds and jobs give different seeds") {
  std::set<std::uint64_t> seeds;
  for (int i = 0; i < 400; ++i) seeds.insert(derive_seed(i / 20, i % 20));
  CHECK(seeds.size() == 400);
}

TEST_CASE("Polya-Gamma draws have the known mean, variance and Laplace transform") {
  std::uint64_t seed = 0;
  for (const double z : {0.0, 1e-9, 0.1, 0.5, 1.0, 2.0, -3.0, 5.0, 10.0, 20.0, 35.0, 50.0}) {
    CAPTURE(z);
    const auto omega = polya_gamma_draws(std::vector(200'000, z), ++seed);
    const bool tiny = std::abs(z) < 1e-3;
    const double mean = tiny ? 0.25 : std::tanh(z / 2) / (2 * z);
    const double variance =
        tiny ? 1.0 / 24 : (std::sinh(z) - z) / (4 * z * z * z * std::pow(std::cosh(z / 2), 2));
    CHECK(standard_errors(omega, mean, [](double w) { return w; }) < 4);
    CHECK(standard_errors(omega, variance, [=](double w) { return (w - mean) * (w - mean); }) < 4);
    const double t = 3 / mean;
    const double transform = std::cosh(z / 2) / std::cosh(std::sqrt(z * z / 4 + t / 2));
    CHECK(standard_errors(omega, transform, [=](double w) { return std::exp(-t * w); }) < 4);
  }
}

TEST_CASE("Polya-Gamma draws have the right tail, where the second series takes over") {
  const auto omega = polya_gamma_draws(std::vector(500'000, 0.0), 20);
  using std::numbers::pi;
  for (const double edge : {0.8, 1.0, 1.5}) {
    const double above = 4 / pi * std::exp(-pi * pi * edge / 2);
    CHECK(standard_errors(omega, above, [=](double w) { return w > edge ? 1.0 : 0.0; }) < 4);
  }
}

TEST_CASE("Polya-Gamma draws of a huge argument lie at their mean") {
  for (const double omega : polya_gamma_draws(std::vector(100, 1e12), 21)) {
    CHECK(omega * 2e12 == doctest::Approx(1).epsilon(1e-4));
  }
}

TEST_CASE("Polya-Gamma draws are the same on every vector target") {
  std::vector<double> z(203);
  for (std::size_t i = 0; i < z.size(); ++i) z[i] = std::pow(static_cast<double>(i) / 30, 2);
  const auto expected = polya_gamma_draws(z, 22);
  for_each_vector_target([&] {
    const auto omega = polya_gamma_draws(z, 22);
    CHECK(std::equal(omega.begin(), omega.end(), expected.begin(),
                     [](double a, double b) { return std::abs(a - b) < 1e-13; }));
  });
}

}  // namespace
}  // namespace topowatch
