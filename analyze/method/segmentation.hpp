#pragma once

#include <Eigen/Core>
#include <vector>

#include "analyze/method/analysis.hpp"

namespace topowatch {

// The paper's prior variance of beta for several changes.
inline constexpr double kSegmentVariance = 1;

inline constexpr int kMostWarmUpIterations = 1'000'000;

struct SegmentationOptions {
  int segments = 0;              // the paper's J; 0 for 10, and more in a long series
  int min_distance = 0;          // the paper's Delta; 0 for 10, and less in a short series
  int warm_up_iterations = 100;  // of the first; later warm-ups take 2.5 times as many
  // A warm-up for each, which drops the changes whose normalised entropy is not below it.
  std::vector<double> entropy_thresholds{0.75, 0.5};
  // Changes without evidence are dropped, so that noise yields one with about this chance.
  // 1 keeps all, as the paper does.
  double significance = 0.05;

  // Known changes, rising. With any, nothing is searched for or dropped for want of evidence: each
  // is fitted between its neighbours, under a binomial prior of power `nu` that has its mode there.
  std::vector<int> partition;
  double nu = 1;
};

// False for a given partition, and for the paper's own procedure.
inline bool pruned_by_test(const SegmentationOptions& options) {
  return options.significance < 1 && options.partition.empty();
}

// Any number of steps and drifts, in order. `analysis` sets each final fit; its kappa prior must be
// uniform. Throws std::invalid_argument naming the option that is out of range.
std::vector<ChangeAnalysis> analyse_changes(const Eigen::MatrixXd& features,
                                            const AnalysisOptions& analysis,
                                            const SegmentationOptions& options);

}  // namespace topowatch
