#include "core/steps/band_shift.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/steps/shift_scan.hpp"

namespace topowatch {
namespace {

constexpr double kShareOfBands = 0.5;
constexpr std::size_t kQuorum = 4;

struct Band {
  double low = 0;
  double high = 0;
};

Band band_of(std::span<const double> column, std::vector<double>& values) {
  values.assign(column.begin(), column.end());
  std::sort(values.begin(), values.end());
  const std::size_t outliers = values.size() / 8;
  return {values[outliers], values[values.size() - 1 - outliers]};
}

struct Floor {
  double absolute = 0;
  double relative = 0;
};

// A still scene has bands of no width, and each key frame steps its features. The floors are above
// those steps. Frames are standardised, so mid-points and lifetimes are in standard deviations.
Floor floor_of(FeatureKind kind) {
  switch (kind) {
    case FeatureKind::level:
      return {0.2, 0};
    case FeatureKind::variance:
      return {0.003, 0.25};
    case FeatureKind::skewness:
      return {0.3, 0.1};
    case FeatureKind::kurtosis:
      return {1, 0.25};
    case FeatureKind::entropy:
      return {0.15, 0};
    case FeatureKind::product:
      return {0.1, 0.5};
    case FeatureKind::amount:
      break;
  }
  return {0.01, 0.15};
}

}  // namespace

std::vector<double> band_shifts(const Eigen::MatrixXd& before, const Eigen::MatrixXd& after,
                                std::span<const FeatureKind> kinds) {
  std::vector<double> shifts;
  std::vector<double> values;
  for (std::size_t j = 0; j < kinds.size(); ++j) {
    const Band was = band_of(column_of(before, j), values);
    const Band is = band_of(column_of(after, j), values);
    const double distance = std::max(is.low - was.high, 0.0) - std::max(was.low - is.high, 0.0);
    const double level = std::min(std::abs(was.low + was.high), std::abs(is.low + is.high)) / 2;
    const Floor least = floor_of(kinds[j]);
    const double margin = least.absolute + least.relative * level +
                          kShareOfBands * (was.high - was.low + is.high - is.low);
    shifts.push_back(distance / margin);
  }
  return shifts;
}

double agreed_shift(const std::vector<double>& shifts) {
  std::vector<double> sizes = shifts;
  for (double& size : sizes) size = std::abs(size);
  std::sort(sizes.begin(), sizes.end(), std::greater<>());
  sizes.resize(std::min(kQuorum, sizes.size()));
  return std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(sizes.size());
}

}  // namespace topowatch
