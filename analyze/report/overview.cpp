#include "analyze/report/output.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <span>

#include "analyze/method/segment_fit.hpp"
#include "core/steps/trend.hpp"

namespace topowatch {
namespace {

Eigen::VectorXd screened_curve(const Study& study, int feature) {
  Eigen::VectorXd values = study.series.features.col(feature);
  const int rows = static_cast<int>(values.size());
  std::set<int> steps;
  bool drifts = false;
  for (const Candidate& candidate : study.candidates) {
    if (!candidate.significant) continue;
    const ChangeAnalysis& change = candidate.analysis;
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

std::vector<int> overview_features(const Study& study) {
  std::vector<int> features;
  const auto add = [&](int feature) {
    if (std::ranges::count(features, feature) == 0) features.push_back(feature);
  };
  for (const Candidate& candidate : study.candidates) add(leading_feature(candidate));
  for (const Candidate& candidate : study.candidates) {
    if (study.request.table_input) std::ranges::for_each(moved_features(study, candidate), add);
  }
  if (features.empty()) {
    features.resize(study.series.names.size());
    std::iota(features.begin(), features.end(), 0);
  }
  features.resize(std::min(features.size(), kPlottedFeatures));
  return features;
}

int rows_per_point(int rows) {
  constexpr int kMostPlottedPoints = 2000;
  return (rows - 1) / kMostPlottedPoints + 1;
}

std::vector<PlotPoint> plot_points(const Series& series,
                                   const Eigen::Ref<const Eigen::VectorXd>& values, int first_row,
                                   int end_row) {
  const int run = rows_per_point(end_row - first_row);
  std::vector<PlotPoint> points;
  for (int row = first_row; row < end_row; row += run) {
    points.push_back({static_cast<double>(series.frames[row]),
                      mean_of_present(values.segment(row, std::min(run, end_row - row)), NAN)});
  }
  return points;
}

}  // namespace topowatch
