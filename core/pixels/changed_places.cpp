#include "core/pixels/changed_places.hpp"

#include <algorithm>

#include "core/pixels/matrix.hpp"

namespace topowatch {
namespace {

constexpr std::array kPlaceSigmas{1.0, 2.5, 6.0};
constexpr double kLeastLead = 1.2;       // over the largest difference between two halves
constexpr double kLeastPeakShare = 0.5;  // of the largest difference
constexpr double kMostChangedShare = 0.4;
constexpr int kMostPlaces = 20;

// `later` less `earlier` at the gain that fits where they differ least.
cv::Mat1f difference_of(const cv::Mat1f& earlier, const cv::Mat1f& later) {
  cv::Mat1b usual(earlier.size(), 255);
  cv::Mat1f rest;
  for (int round = 0; round < 3; ++round) {
    cv::Scalar was, was_spread, is, is_spread;
    cv::meanStdDev(earlier, was, was_spread, usual);
    cv::meanStdDev(later, is, is_spread, usual);
    const double gain = was_spread[0] > 0 ? is_spread[0] / was_spread[0] : 0;
    cv::addWeighted(later, 1, earlier, -gain, gain * was[0] - is[0], rest);
    cv::Scalar mean, spread;
    cv::meanStdDev(rest, mean, spread, usual);
    usual = cv::abs(rest) <= 2.5 * spread[0] + std::abs(mean[0]);
  }
  return rest;
}

struct ScaledDifference {
  cv::Mat1f values;
  double sigma = 0, largest = 0, chance = 1;

  [[nodiscard]] double lead() const { return largest / chance; }
};

ScaledDifference compare_at(const std::array<cv::Mat1f, 4>& halves, double sigma) {
  std::array<cv::Mat1f, 4> smooth;
  for (std::size_t i = 0; i < smooth.size(); ++i) smooth[i] = gaussian_blurred(halves[i], sigma);
  const cv::Mat1f values = difference_of((smooth[0] + smooth[1]) / 2, (smooth[2] + smooth[3]) / 2);
  const double largest = cv::norm(values, cv::NORM_INF);
  return {values, sigma, largest,
          std::max({cv::norm(difference_of(smooth[0], smooth[1]), cv::NORM_INF),
                    cv::norm(difference_of(smooth[2], smooth[3]), cv::NORM_INF), 1e-3 * largest,
                    1e-30})};
}

}  // namespace

std::vector<ChangedPlace> find_changed_places(const std::array<Image, 2>& before,
                                              const std::array<Image, 2>& after) {
  const std::array halves{centred_matrix(before[0]), centred_matrix(before[1]),
                          centred_matrix(after[0]), centred_matrix(after[1])};
  ScaledDifference best;
  for (const double sigma : kPlaceSigmas) {
    // A wider blur loses the shape, so it replaces a clear result only if it is three times
    // clearer.
    const ScaledDifference tried = compare_at(halves, sigma);
    if (tried.lead() > (best.lead() < 3 ? 1 : 3) * best.lead()) best = tried;
  }
  if (best.lead() < kLeastLead) return {};

  // The spots of one lattice are one place.
  constexpr int kReach = 2;
  const cv::Mat1b changed = cv::abs(best.values) > kLeastPeakShare * best.largest;
  cv::Mat1b joined;
  cv::dilate(changed, joined, cv::Mat1b(2 * kReach + 1, 2 * kReach + 1, 1));
  cv::Mat1i labels, boxes;
  cv::Mat1d centres;
  const int count = cv::connectedComponentsWithStats(joined, labels, boxes, centres);
  if (count > 10 * kMostPlaces ||
      cv::countNonZero(changed) > kMostChangedShare * static_cast<double>(changed.total()))
    return {};
  std::vector<ChangedPlace> places;
  for (int label = 1; label < count; ++label) {
    double darkest = 0, brightest = 0;
    cv::minMaxLoc(best.values, &darkest, &brightest, nullptr, nullptr, labels == label);
    if (std::max(-darkest, brightest) < kLeastLead * best.chance) continue;
    const int side = std::max(boxes(label, cv::CC_STAT_WIDTH), boxes(label, cv::CC_STAT_HEIGHT));
    places.push_back({centres(label, 0), centres(label, 1), side / 2.0,
                      brightest > -darkest ? brightest : darkest,
                      std::min(-darkest, brightest) > kLeastPeakShare * best.largest});
  }
  if (places.size() > kMostPlaces) return {};
  std::ranges::stable_sort(places, {},
                           [](const auto& place) { return -std::abs(place.difference); });
  return places;
}

}  // namespace topowatch
