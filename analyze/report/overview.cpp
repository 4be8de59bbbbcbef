#include "analyze/report/overview.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analyze/method/segment_fit.hpp"
#include "analyze/report/wording.hpp"

namespace topowatch {

std::vector<int> overview_features(const Study& study) {
  std::vector<int> features;
  const auto add = [&](int feature) {
    if (std::ranges::count(features, feature) == 0) features.push_back(feature);
  };
  for (const Finding& finding : study.findings) add(telling_feature(finding));
  for (const Finding& finding : study.findings) {
    if (study.request.table_input) std::ranges::for_each(moved_features(study, finding), add);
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
