#pragma once

#include <span>
#include <utility>
#include <vector>

namespace topowatch {

// Summaries of a probability mass function over 0, 1, 2, ... whose entry 0 is 0.
int posterior_mode(std::span<const double> probability);

// The central interval holding `mass`, by the paper's quantiles; both ends belong to it.
std::pair<int, int> credible_interval(std::span<const double> probability, double mass = 0.95);
// The fewest values that hold `mass`, in rising order. Of equally likely values the earlier go in.
std::vector<int> highest_mass_set(std::span<const double> probability, double mass = 0.95);
// 0 for a point mass, 1 for the uniform distribution.
double normalised_entropy(std::span<const double> probability);

}  // namespace topowatch
