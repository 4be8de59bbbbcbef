#include "core/detector/camera/measure/features.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "core/topology/persistence.hpp"

namespace topowatch::camera {
namespace {

std::array<BlockMap, kMaps> maps_of(const Residuals& residuals) {
  const Measures& scaled = residuals.scaled;
  return {(-scaled.col(kEdges)).max(0) * residuals.telling,
          (-scaled.col(kSharpness)).max(0) * residuals.telling,
          (-scaled.col(kContrast)).max(0),
          scaled.col(kContrast).max(0),
          scaled.col(kBrightness).abs(),
          (scaled.col(kBlue).square() + scaled.col(kRed).square()).sqrt()};
}

// The map is negated, so that its peaks are born first, and framed by zeros, so that a rise
// everywhere is one component too. It is not standardised, since a residual's size matters.
const Diagrams& diagrams_of_map(const BlockMap& map, const Canvas& canvas) {
  thread_local Filtration filtration;
  thread_local PersistenceKernel kernel;
  thread_local Diagrams diagrams;
  cv::Mat1f framed;
  cv::copyMakeBorder(canvas.picture_of(-map), framed, 1, 1, 1, 1, cv::BORDER_CONSTANT, 0);
  cv::GaussianBlur(framed, framed, {3, 3}, 0.5);  // or each noisy block would be a component
  filtration.resize(framed.cols, framed.rows);
  for (int y = 0; y < framed.rows; ++y)
    std::copy_n(framed[y], framed.cols, filtration.row(y).data());
  kernel.compute(filtration, diagrams);
  return diagrams;
}

void append_quantiles(std::vector<float> values, std::initializer_list<double> shares,
                      std::vector<float>& features) {
  if (values.empty()) values.push_back(0);
  auto sorted = values.begin();
  for (const double share : shares) {
    const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
    std::nth_element(sorted, at, values.end());
    features.push_back(*(sorted = at));
  }
}

// Where a map's weight lies, from -1 at the bottom to 1 at the top, and near 0 if it has little.
// Fog takes what is far, and so high in the view. Mist in the housing takes all alike.
float height_of(const BlockMap& map, const BlockMap& seen, const Canvas& canvas) {
  BlockMap heights;
  const auto [columns, rows] = canvas.blocks;
  for (Eigen::Index row = 0; row < rows; ++row)
    heights.segment(row * columns, columns) =
        1 - static_cast<float>(2 * row + 1) / static_cast<float>(rows);
  const BlockMap weights = map * seen / (seen.sum() + 1);
  return (weights * heights).sum() / (weights.sum() + 0.1F);
}

}  // namespace

Eigen::VectorXf features_of(const Residuals& residuals, const Canvas& canvas, bool topology) {
  thread_local PersistenceStatistics statistics;
  std::vector<float> features;
  features.reserve(kFeatures);
  const std::array<BlockMap, kMaps> maps = maps_of(residuals);
  for (const BlockMap& map : maps) {
    for (const BlockMap* weight : {&residuals.seen, &residuals.telling})
      features.push_back((map * *weight).sum() / (weight->sum() + 1));
    append_quantiles(values_where(map, residuals.seen), {0.5, 0.8, 0.95}, features);
    std::array<double, PersistenceStatistics::kCount> fstat{};
    if (topology) statistics.compute(diagrams_of_map(map, canvas), fstat);
    features.insert(features.end(), fstat.begin(), fstat.end());
  }
  for (int measure = 0; measure < kMeasures; ++measure) {
    const BlockMap change = 10 * residuals.change.col(measure);  // about the size of a scaled one
    append_quantiles(values_where(change, residuals.telling), {0.1, 0.3, 0.5, 0.7, 0.9}, features);
    append_quantiles(values_where(change, residuals.seen), {0.05, 0.25, 0.95}, features);
  }
  for (const BlockMap& map : maps) features.push_back(height_of(map, residuals.seen, canvas));
  // The variances and kurtoses have long tails.
  for (float& value : features) value = std::copysign(std::log1p(std::abs(value)), value);
  features.insert(features.end(), residuals.circumstances.begin(), residuals.circumstances.end());
  return Eigen::Map<Eigen::VectorXf>(features.data(), kFeatures);
}

Diagrams diagrams_of(const Residuals& residuals, const Canvas& canvas) {
  return diagrams_of_map(maps_of(residuals).front(), canvas);
}

}  // namespace topowatch::camera
