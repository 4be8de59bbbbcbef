#include "core/detector/camera/measure/residuals.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <utility>

namespace topowatch::camera {
namespace {

// An encoder alone moves each measure about this much, however still the scene has been.
constexpr std::array<float, kMeasures> kLeastSpread{0.08F, 0.08F, 0.08F, 0.08F, 0.08F,
                                                    0.1F,  0.15F, 0.1F,  0.04F, 0.04F};
constexpr float kLargestResidual = 8;     // spreads: more is no surer
constexpr float kChanceAgreement = 0.3F;  // of the best of many unrelated blocks

// Entry by entry. A network of comparisons has no branches, so it takes whole maps at once.
void sort_entries(std::vector<Measures>& all) {
  for (std::size_t end = 1; end < all.size(); ++end) {
    for (std::size_t i = end; i > 0; --i) {
      float *low = all[i - 1].data(), *high = all[i].data();
      for (int k = 0; k < Measures::SizeAtCompileTime; ++k) {
        const float one = low[k], other = high[k];
        low[k] = std::min(one, other);
        high[k] = std::max(one, other);
      }
    }
  }
}

Measures lasting_part(std::span<const Residuals* const> all, Measures Residuals::*part) {
  std::vector<Measures> sorted;
  sorted.reserve(all.size());
  for (const Residuals* one : all) sorted.push_back(one->*part);
  sort_entries(sorted);
  return sorted[1].max(0) + sorted[sorted.size() - 2].min(0);
}

}  // namespace

CoarseMeasures::CoarseMeasures(const Measures& measures)
    : least(measures.colwise().minCoeff()),
      step((measures.colwise().maxCoeff() - least).max(1e-3F) / 255),
      levels(((measures.rowwise() - least).rowwise() / step + 0.5F).cast<std::uint8_t>()) {}

Measures CoarseMeasures::values() const {
  return (levels.cast<float>().rowwise() * step).rowwise() + least;
}

std::vector<Measures> quantiles_of(std::vector<Measures> all,
                                   std::initializer_list<double> shares) {
  sort_entries(all);
  std::vector<Measures> chosen;
  for (const double share : shares)
    chosen.push_back(all[std::lround(share * static_cast<double>(all.size() - 1))]);
  return chosen;
}

Residuals residuals_of(const Measures& now, const BlockMap& seen, std::vector<Measures> usual) {
  const std::vector<Measures> quantiles = quantiles_of(std::move(usual), {0.2, 0.5, 0.8});
  const Measures& typical = quantiles[1];
  Residuals residuals{.change = now - typical, .seen = (seen > 0.5F).cast<float>()};
  residuals.telling = (typical.col(kEdges) / kChanceAgreement - 1).max(0).min(1) * residuals.seen;
  const float gain = quantile(values_where(residuals.change.col(kBrightness), seen), 0.5);
  residuals.change.col(kBrightness) -= gain;
  residuals.change.colwise() *= residuals.seen;
  for (int measure = 0; measure < kMeasures; ++measure) {
    const BlockMap spread = (quantiles[2].col(measure) - quantiles[0].col(measure)) / 2;
    residuals.scaled.col(measure) =
        residuals.change.col(measure) / (spread + kLeastSpread[measure]);
  }
  residuals.scaled = residuals.scaled.min(kLargestResidual).max(-kLargestResidual);

  const BlockMap share = residuals.seen / (residuals.seen.sum() + 1e-3F);
  const auto colourfulness = [&](const Measures& measures) {
    return (share * (measures.col(kBlue).square() + measures.col(kRed).square()).sqrt()).sum();
  };
  auto& circumstances = residuals.circumstances;
  circumstances[kGain] = gain;
  circumstances[kLevel] = (share * now.col(kBrightness)).sum();
  circumstances[kColourfulness] = colourfulness(now);
  circumstances[kUsualColourfulness] = colourfulness(typical);
  circumstances[kUsualAgreement] = (share * typical.col(kEdges)).sum();
  circumstances[kUsualContrast] = (share * typical.col(kContrast)).sum();
  return residuals;
}

Residuals lasting(std::span<const Residuals* const> all) {
  Residuals result{lasting_part(all, &Residuals::change), lasting_part(all, &Residuals::scaled),
                   BlockMap::Zero(), BlockMap::Zero()};
  const float share = 1 / static_cast<float>(all.size());
  for (const Residuals* one : all) {
    result.seen += share * one->seen;
    result.telling += share * one->telling;
    result.circumstances += share * one->circumstances;
  }
  result.circumstances[kLasted] = 1;
  return result;
}

// A block that never had detail cannot tell, and takes the vote of its neighbours.
cv::Mat1b lost_blocks(const Residuals& residuals, const Canvas& canvas) {
  const Measures& scaled = residuals.scaled;
  const BlockMap loss = (-scaled.col(kEdges) * residuals.telling).max(-scaled.col(kContrast));
  // A cover darkens or dazzles the rest too, but leaves its edges.
  const BlockMap intact = (scaled.col(kEdges) > -2).cast<float>() * residuals.telling;
  const BlockMap vote = (loss > 2 && intact < 0.5F).select(1, -intact) * residuals.seen;
  cv::Mat1f near, far;
  cv::GaussianBlur(canvas.picture_of(vote), near, {}, 0.7);
  cv::GaussianBlur(near, far, {}, 3);
  return near + far / 10 > 0;
}

}  // namespace topowatch::camera
