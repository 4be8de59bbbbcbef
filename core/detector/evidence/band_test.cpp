#include "core/detector/evidence/band_test.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/detector/memory/pixel_bands.hpp"

namespace topowatch {
namespace {

constexpr double kShareOfBands = 0.5;
constexpr std::size_t kQuorum = 4;

struct Band {
  double low = 0;
  double high = 0;
};

Band band_of(const Observations& observations, std::size_t feature, std::vector<float>& values) {
  values.clear();
  for (const auto& observation : observations) values.push_back(observation->features[feature]);
  std::sort(values.begin(), values.end());
  const std::size_t outliers = outliers_among(values.size());
  return {values[outliers], values[values.size() - 1 - outliers]};
}

}  // namespace

// A still scene has bands of no width, and each key frame steps its features. The floors are above
// those steps. Frames are standardised, so mid-points and lifetimes are in standard deviations.
BandTest::Floor BandTest::floor_of(const std::string& name) {
  const auto is = [&](const char* part) { return name.find(part) != std::string::npos; };
  if (is("*") || is("^")) return {0.1, 0.5};
  if (is("pers_entr")) return {0.15, 0};
  if (is("skewness")) return {0.3, 0.1};
  if (is("kurtosis")) return {1, 0.25};
  if (is("variance")) return {0.003, 0.25};
  if (is("_mid")) return {0.2, 0};
  return {0.01, 0.15};
}

BandTest::BandTest(const std::vector<std::string>& feature_names) {
  for (const std::string& name : feature_names) floors_.push_back(floor_of(name));
}

std::vector<double> BandTest::shifts(const Observations& before, const Observations& after) const {
  std::vector<double> shifts;
  std::vector<float> values;
  for (std::size_t j = 0; j < floors_.size(); ++j) {
    const Band was = band_of(before, j, values);
    const Band is = band_of(after, j, values);
    const double distance = std::max(is.low - was.high, 0.0) - std::max(was.low - is.high, 0.0);
    const double level = std::min(std::abs(was.low + was.high), std::abs(is.low + is.high)) / 2;
    const double margin = floors_[j].absolute + floors_[j].relative * level +
                          kShareOfBands * (was.high - was.low + is.high - is.low);
    shifts.push_back(distance / margin);
  }
  return shifts;
}

double BandTest::agreed(const std::vector<double>& shifts) {
  std::vector<double> sizes = shifts;
  for (double& size : sizes) size = std::abs(size);
  std::sort(sizes.begin(), sizes.end(), std::greater<>());
  sizes.resize(std::min(kQuorum, sizes.size()));
  return std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(sizes.size());
}

}  // namespace topowatch
