#include "analyze/study/fitted_curve.hpp"

#include <cmath>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "analyze/method/segment_fit.hpp"
#include "core/steps/trend.hpp"

namespace topowatch {

namespace {

Eigen::VectorXd screened_curve(const Study& study, int feature) {
  Eigen::VectorXd values = study.series.features.col(feature);
  const int rows = static_cast<int>(values.size());
  std::set<int> steps;
  bool drifts = false;
  for (const Finding& finding : study.findings) {
    if (!finding.significant) continue;
    const ChangeAnalysis& change = finding.analysis;
    drifts |= change.shape == Shape::drift || change.on_drift;
    if (change.shape == Shape::drift) continue;
    steps.insert(change.mode);
    steps.insert(change.other_changes.begin(), change.other_changes.end());
  }
  if (drifts) {
    const Trend trend(std::span(values.data(), values.size()), usual_distance(rows),
                      {steps.begin(), steps.end()}, study.series.clock);
    const std::vector<double> curve = trend.curve();
    return Eigen::Map<const Eigen::VectorXd>(curve.data(), rows);
  }
  steps.insert(rows);
  int first = 0;
  for (const int end : steps) {
    auto level = values.segment(first, end - first);
    level.setConstant(mean_of_present(level, NAN));
    first = end;
  }
  return values;
}

}  // namespace

Eigen::VectorXd fitted_curve(const Study& study, int feature) {
  const Eigen::ArrayXd cycle =
      study.series.measured.col(feature) - study.series.features.col(feature);
  // Where a cycle was taken out, a row without a value has no fit either.
  if (!(cycle.abs() > 0).any()) return screened_curve(study, feature);
  return screened_curve(study, feature) + cycle.matrix();
}

}  // namespace topowatch
