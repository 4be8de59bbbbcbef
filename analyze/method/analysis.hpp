#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "core/bclr/beta_prior.hpp"
#include "core/detector/interface/change.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {

// Calls job(0) to job(count - 1), in any order and on any threads, returns when all have, and
// passes on an exception of any. Calls are never nested, and results never depend on the order.
using ParallelFor = std::function<void(int count, const std::function<void(int)>& job)>;

inline void one_by_one(int count, const std::function<void(int)>& job) {
  for (int i = 0; i < count; ++i) job(i);
}

// A binomial prior on kappa raised to the power nu: 1 is the binomial itself, and 0 is uniform.
struct KappaPrior {
  int mode = 0;  // 0: uniform
  double nu = 1;
};

// The prior as GibbsOptions takes it. Throws std::invalid_argument naming a wrong option.
std::vector<double> kappa_log_prior(const KappaPrior& prior, int rows);

// The normal with the mean and covariance of these draws (one a row), as the prior for a next
// series. Throws std::invalid_argument unless there are more draws than features.
BetaPrior data_driven_prior(const Eigen::MatrixXd& beta_draws);

// `adaptive` adds an intercept, and shares the prior's `variance` out among the features by how
// clearly each shifts. For several changes it searches without the warm-ups.
enum class Method { paper, adaptive };

inline constexpr int kLeastIterations = 20, kMostIterations = 100'000'000, kMostChains = 64;

struct AnalysisOptions {
  Method method = Method::paper;
  int iterations = 5000;  // of each chain, the first half being burn-in
  int chains = 4;         // 1 to 64
  std::uint64_t seed = 1;
  BetaPrior beta_prior;
  KappaPrior kappa_prior;
  std::vector<double> scene_votes;  // as in AgreementOptions
  std::span<const int> clock;       // as for Readings
  std::vector<ProductColumns> products;
  // Rows with a known event. Each gets as much prior mass as all other rows together.
  std::vector<int> likely_rows;
  ParallelFor parallel_for = one_by_one;

  // The value for TestOptions::coarse_level. The features of frames wander with whatever moves in
  // the scene, so for them the test on long blocks must pass at the full level.
  [[nodiscard]] double coarse_level() const {
    return scene_votes.empty() ? TestOptions().coarse_level : 0.05;
  }
};

// A posterior mean with its central 95% interval.
struct Estimate {
  double mean = 0;
  double lower = 0;
  double upper = 0;
};

struct Coefficient {
  Estimate beta;
  double deviation = 0;
  double snr = 0;
  double probability_positive = 0;  // above 1 - alpha where beta's alpha quantile is above 0
  double mean_before = 0;           // of the feature itself, in its own units
  double mean_after = 0;
  double shift_statistic = 0;  // their squared difference over its variance
};

struct Convergence {
  double r_hat = 1;                  // always finite: at most 100
  double effective_sample_size = 0;  // of all chains together
  [[nodiscard]] bool chains_agree() const { return r_hat < 1.1; }
};

// Split R-hat and bulk effective sample size of one quantity, from chains of equal length.
Convergence assess_convergence(const std::vector<std::vector<double>>& chains);

// One change. Every kappa counts the rows of the whole table that come before the change.
struct ChangeAnalysis {
  // The rows that were used begin here, and entry i of the next two belongs to row first_row + i.
  int first_row = 0;
  std::vector<double> change_probability;
  std::vector<Estimate> fitted;  // x'beta: the log odds that a row comes after the change

  int mode = 0;
  double probability = 0;             // of the mode
  std::pair<int, int> interval;       // 95%, both ends included
  std::vector<int> highest_mass_set;  // 95%
  double entropy = 0;                 // normalised

  std::vector<Coefficient> coefficients;  // one per feature
  // After burn-in, one sweep in every `thinning`: a trace per chain, and the chains' betas in turn.
  int thinning = 1;
  std::vector<std::vector<int>> kappa_traces;
  Eigen::MatrixXd beta_draws;
  Convergence convergence;  // of kappa
  ChangeTest test;

  // A drift has no one moment: its mode is its first row, and its posterior is even over its rows.
  Shape shape = Shape::step;
  bool on_drift = false;  // a step with a drift under it
  // If only one change was sought: the first rows of other clear changes of the same shape.
  std::vector<int> other_changes;
};

// The clearest change in a table with a row per frame, at least 2, and NaN for a missing value.
// Throws std::invalid_argument naming the option that is out of range.
ChangeAnalysis analyse_change(const Eigen::MatrixXd& features, const AnalysisOptions& options);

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
