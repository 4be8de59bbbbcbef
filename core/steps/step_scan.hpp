#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <vector>

#include "core/steps/agreement.hpp"

namespace topowatch {

// Whether a few features stepped about `age` rows ago. It spares most of the dearer scans.
bool may_have_stepped(const Eigen::MatrixXd& rows, int age);

struct StepFinding {
  double evidence = 0;  // the step's statistic over its threshold
  std::size_t age = 0;
  std::vector<double> shifts;  // of every feature across the step, in jitters
};

// Steps against drifts in the latest rows of a series that goes on.
class StepScan {
 public:
  StepScan(Eigen::MatrixXd rows, std::vector<double> scene_votes);

  // Whatever drifts under it. It must be at least `youngest` rows old, with no other as near to it.
  [[nodiscard]] StepFinding newest_step(int youngest, double rows_between_false_alarms) const;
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
