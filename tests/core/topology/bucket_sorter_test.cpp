#include "core/topology/bucket_sorter.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <vector>

namespace topowatch {
namespace {

double itself(const double& value) { return value; }

TEST_CASE("buckets sort even, tied, clustered and extreme values") {
  std::mt19937 random(1);
  BucketSorter<double, itself> sorter;
  for (int round = 0; round < 200; ++round) {
    std::vector<double> values(round < 100 ? round : random() % 1000);
    for (double& value : values) {
      const double even = random() / 2.15e9 - 1;
      value = std::array{even, std::round(3 * even), std::exp(700 * even), 1.7e308 * even,
                         1e-320 * even}[round % 5];
    }
    std::vector<double> expected = values;
    std::sort(expected.begin(), expected.end());
    sorter.sort(values);
    CAPTURE(round);
    REQUIRE(values == expected);
  }
}

}  // namespace
}  // namespace topowatch
