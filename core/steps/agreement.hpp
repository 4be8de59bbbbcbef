#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/steps/trend.hpp"

namespace topowatch {

struct AgreementOptions {
  int min_distance = 10;       // rows between steps, and from either end
  double significance = 0.05;  // bounds the chance of finding any in noise

  // Features of frames vote on a step or drift, and these are their weights. Empty for the columns
  // of a table, where one column is enough.
  std::vector<double> scene_votes;
};

// A movement of the whole table, as its clearest feature shows it.
struct SharedMovement : Movement {
  int feature = 0;
  double tries = 1;  // the features and places among which it was sought

  // The p-value, corrected for `tries` by Bonferroni's bound.
  [[nodiscard]] double p_value() const;
  [[nodiscard]] double statistic_at(double p_value) const;
};

// The votes of an embedding's features; none unless all of the names are such features.
std::vector<double> scene_votes_of(std::span<const std::string> names);
// The votes that a movement needs.
double quorum_of(std::span<const double> scene_votes);

// Both take a trend for each feature, and put the clearest movement first.
std::vector<SharedMovement> agreed_steps(std::span<const Trend> trends,
                                         const AgreementOptions& options);
// Drifts of several features over much the same rows are one.
std::vector<SharedMovement> agreed_drifts(std::span<const Trend> trends,
                                          const AgreementOptions& options);

}  // namespace topowatch
