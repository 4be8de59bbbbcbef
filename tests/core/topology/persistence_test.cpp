#include "core/topology/persistence.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>

#include "tests/core/vector_targets.hpp"

namespace topowatch {
namespace {

Filtration draw(int width, int height, const std::function<double(int, int)>& value) {
  Filtration filtration;
  filtration.resize(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) filtration.row(y)[x] = value(x, y);
  }
  return filtration;
}

// By seed: distinct values, few levels, plateaus, gaps, or values that differ in the last bits.
Filtration random_filtration(unsigned seed) {
  std::mt19937 random(seed);
  const int width = seed % 7 == 0 ? 1 : 1 + random() % 20;
  const int height = seed % 11 == 0 ? 1 : 1 + random() % 14;
  const unsigned levels = 2 + random() % 5;
  std::vector<double> blocks(64);
  for (double& block : blocks) block = random() % levels;
  return draw(width, height, [&](int x, int y) -> double {
    if (seed % 5 == 0) return random() / 1e9 - 2;
    if (seed % 5 == 1) return random() % levels - 1.0;
    if (seed % 5 == 2) return blocks[y / 2 * 8 + x / 3];
    if (seed % 5 == 3) return random() % (2 * levels) == 0 ? kAbsent : random() % 30;
    return 1 + std::ldexp(random() % 40, -52);
  });
}

using Intervals = std::array<std::vector<std::pair<double, double>>, 2>;

// Also requires that each pair's pixels hold its values.
Intervals intervals_of(const Diagrams& diagrams, const Filtration& filtration) {
  const auto value = [&](int pixel) {
    return filtration.row(pixel / filtration.width())[pixel % filtration.width()];
  };
  Intervals intervals;
  bool located = true;
  for (const int dimension : {0, 1}) {
    for (const PersistencePair& pair : diagrams[dimension]) {
      located &= value(pair.birth_pixel) == pair.birth && value(pair.death_pixel) == pair.death;
      intervals[dimension].emplace_back(pair.birth, pair.death);
    }
    std::sort(intervals[dimension].begin(), intervals[dimension].end());
  }
  REQUIRE(located);
  return intervals;
}

void check_against_gudhi(const std::vector<Filtration>& cases) {
  std::vector<Intervals> expected;
  expected.reserve(cases.size());
  for (const Filtration& one : cases) expected.push_back(intervals_of(gudhi_persistence(one), one));
  for_each_vector_target([&] {
    PersistenceKernel kernel;
    Diagrams diagrams;
    for (std::size_t i = 0; i < cases.size(); ++i) {
      CAPTURE(i);
      kernel.compute(cases[i], diagrams);
      REQUIRE(intervals_of(diagrams, cases[i]) == expected[i]);
    }
  });
}

TEST_CASE("the kernel equals GUDHI on 5,000 random images, on every vector target") {
  std::vector<Filtration> cases(5000);
  for (unsigned seed = 0; seed < cases.size(); ++seed) cases[seed] = random_filtration(seed);
  check_against_gudhi(cases);
}

TEST_CASE("the kernel equals GUDHI on large images, long slopes and the densest patterns") {
  std::mt19937 random(1);
  const auto noise = [&] { return random() / 4.3e9; };
  check_against_gudhi({
      draw(150, 110, [&](int, int) { return noise(); }),
      draw(150, 110, [&](int x, int y) { return std::sin(x / 19.0) * std::cos(y / 13.0); }),
      draw(300, 9, [&](int x, int y) { return y % 4 == 0 ? x : 500 + 50 * noise(); }),
      draw(61, 61, [&](int x, int y) { return (x + y) % 2 + noise() / 2; }),
      draw(61, 61, [&](int x, int y) { return x % 2 + y % 2 + noise() / 2; }),
      draw(61, 61, [&](int x, int y) { return (x + y) % 2 == 0 ? kAbsent : noise(); }),
      draw(5, 5, [](int, int) { return kAbsent; }),
      draw(0, 0, [](int, int) { return 0; }),
  });
}

TEST_CASE("a ring is one component and one hole, at the pixels that make them") {
  const std::array<double, 9> ring{1, 2, 3, 6, 9, 4, 7, 5, 8};
  Diagrams diagrams;
  PersistenceKernel().compute(draw(3, 3, [&](int x, int y) { return ring[3 * y + x]; }), diagrams);
  REQUIRE(diagrams[0].size() == 1);
  REQUIRE(diagrams[1].size() == 1);
  CHECK(diagrams[0][0].birth_pixel == 0);
  CHECK(diagrams[0][0].death_pixel == 4);
  CHECK(diagrams[1][0].birth_pixel == 3);
  CHECK(diagrams[1][0].death_pixel == 4);
}

}  // namespace
}  // namespace topowatch
