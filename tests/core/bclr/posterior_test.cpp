#include "core/bclr/sampler.hpp"

#include <doctest/doctest.h>

namespace topowatch {
namespace {

TEST_CASE("summaries of a posterior with two peaks") {
  const std::vector probability{0.0, 0.02, 0.5, 0.02, 0.0, 0.45, 0.01};
  CHECK(posterior_mode(probability) == 2);
  CHECK(credible_interval(probability) == std::pair{2, 5});
  CHECK(credible_interval(probability, 1) == std::pair{1, 6});
  CHECK(highest_mass_set(probability) == std::vector{2, 5});
  CHECK(highest_mass_set(probability, 0.96) == std::vector{1, 2, 5});
  CHECK(highest_mass_set(probability, 1) == std::vector{1, 2, 3, 5, 6});
}

TEST_CASE("normalised entropy runs from a point mass to the uniform distribution") {
  CHECK(normalised_entropy(std::vector{0.0, 0.0, 1.0, 0.0}) == 0);
  CHECK(normalised_entropy(std::vector{0.0, 1.0}) == 0);
  CHECK(normalised_entropy(std::vector{0.0, 0.5, 0.5, 0.0, 0.0}) == doctest::Approx(0.5));
  CHECK(normalised_entropy(std::vector{0.0, 0.25, 0.25, 0.25, 0.25}) == doctest::Approx(1));
}

}  // namespace
}  // namespace topowatch
