#pragma once

#include <Eigen/Core>

#include <cstddef>
#include <span>
#include <vector>

#include "core/embedding/feature_names.hpp"
#include "core/steps/agreement.hpp"

namespace topowatch {

// What each test of a series that is still arriving says of its latest rows.
struct StepEvidence {
  double evidence = 0;  // the test's statistic over its threshold
  const char* test = "";
  std::size_t age = 0;         // roughly how many rows came after the step
  std::vector<double> shifts;  // of each feature across it, in the test's own unit
};

// For each feature, how far its band after lies above (or, negative, below) its band before, in
// margins. Ranges are compared, not means with their standard errors, so autocorrelation does not
// inflate the result. A band leaves out the highest and the lowest eighth.
std::vector<double> band_shifts(const Eigen::MatrixXd& before, const Eigen::MatrixXd& after,
                                std::span<const FeatureKind> kinds);
// The mean of the four largest shifts, since a single reflection can move one feature alone.
double agreed_shift(const std::vector<double>& shifts);

// Do the latest rows rank higher or lower, in some feature, than chance allows? Ranks make the
// false-alarm rate the same for any distribution, and each feature's own long-run variance allows
// for autocorrelation.
class RankScan {
 public:
  RankScan(std::size_t features, double rows_between_false_alarms);

  void add(std::span<const float> row);
  // Call after a change that is `age` rows old. Forgets the values, but keeps the autocorrelation
  // that they had before it.
  void start_anew(std::size_t age);
  // Tests for a change that is at least `youngest` rows old and still present.
  [[nodiscard]] StepEvidence test(int youngest) const;

 private:
  struct Series {
    std::vector<float> values;  // oldest first
    std::vector<float> scores;  // the normal score of each value's rank when it arrived
    double short_memory = 1;    // what autocorrelation multiplies the variance of any sum by
    double long_memory = 0;     // the correlation that scores keep over many rows
  };

  void measure_memory();
  [[nodiscard]] double z_of(const Series& series, double sum, int age) const;

  std::vector<Series> series_;
  double threshold_;
  int added_ = 0;
};

// Whether a few features stepped about `age` rows ago. A cheap check before a StepScan.
bool may_have_stepped(const Eigen::MatrixXd& rows, int age);

// Tells steps from drifts in the latest rows, by fitting a trend to each feature.
class StepScan {
 public:
  StepScan(Eigen::MatrixXd rows, std::vector<double> scene_votes);

  // The latest step, even on top of a drift. It must be at least `youngest` rows old, and that many
  // rows after the step before it.
  [[nodiscard]] StepEvidence newest_step(int youngest, double rows_between_false_alarms) const;
  // The rows since the clearest drift of the scene began; 0 if there is none.
  [[nodiscard]] std::size_t age_of_drift() const;
  // Whether the scene rises and falls in a cycle so slow that each half looks like a change.
  [[nodiscard]] bool cycles() const { return cycles_; }

 private:
  Eigen::MatrixXd rows_;  // screened
  bool cycles_ = false;
  std::vector<double> votes_;
  std::vector<Trend> trends_;
};

}  // namespace topowatch
