#pragma once

#include <Eigen/Core>

#include <vector>

#include "analyze/method/analysis.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {

// Fits a trend to every feature, and tells steps from drifts by them. `features` and `clock` must
// outlive it.
class Trends {
 public:
  Trends(const Eigen::MatrixXd& features, const AgreementOptions& options,
         std::span<const int> clock, ParallelFor parallel_for);

  // A step is "plain" if the trends show it, even on top of a drift. Fainter steps are found only
  // by test_for_change(). The clearest comes first.
  [[nodiscard]] const std::vector<SharedMovement>& plain_steps() const { return plain_steps_; }
  // Whether the shift that a test found in these rows is better taken as part of a drift.
  [[nodiscard]] bool is_drift(const ChangeTest& shift, int first, int end) const;

  // Fits the trends anew, with these rising steps in place of the plain ones.
  void settle_on(const std::vector<int>& steps);
  // The clearest first. One that only leads into or out of a step is part of that step.
  [[nodiscard]] const std::vector<SharedMovement>& drifts() const { return drifts_; }
  [[nodiscard]] bool drifts_at(int row) const;
  // These rows, with every feature's drift taken out so that it keeps its values at the step.
  [[nodiscard]] Eigen::MatrixXd detrended(int step, int first, int end) const;

 private:
  void fit_trends();
  [[nodiscard]] bool is_faint_step(const Movement& drift) const;

  const Eigen::MatrixXd& features_;
  AgreementOptions options_;
  std::span<const int> clock_;
  ParallelFor parallel_for_;
  std::vector<int> steps_;
  std::vector<Trend> by_feature_;
  std::vector<SharedMovement> plain_steps_, drifts_;
  Eigen::MatrixXd curves_;  // if there are steps and drifts
};

ChangeTest test_of(const SharedMovement& movement);

}  // namespace topowatch
