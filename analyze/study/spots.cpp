#include "analyze/study/spots.hpp"

#include <algorithm>
#include <cmath>

#include "analyze/method/segment_fit.hpp"
#include "core/embedding/polynomial.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kTriedPairs = 16;  // of a diagram; shorter-lived ones move no statistic much
constexpr std::size_t kMostSpots = 200;  // of a persistence image
constexpr double kSlightShare = 0.25;

Spot spot_at(const EmbeddedFrame& frame, std::int32_t pixel, int dimension, double weight) {
  return {frame.left + pixel % frame.image.width, frame.top + pixel / frame.image.width, dimension,
          weight};
}

}  // namespace

Diagram longest_lived(Diagram diagram, std::size_t count) {
  std::stable_sort(diagram.begin(), diagram.end(),
                   [](const PersistencePair& a, const PersistencePair& b) {
                     return a.death - a.birth > b.death - b.birth;
                   });
  diagram.resize(std::min(count, diagram.size()));
  return diagram;
}

SpotFinder::SpotFinder(const Study& study, const Candidate& candidate) : study_(study) {
  const std::vector<Coefficient>& coefficients = candidate.analysis.coefficients;
  const int cells = static_cast<int>(study.series.grids.size()) * kPersistenceImageCells;
  for (int cell = 0; cell < cells; ++cell) {
    const bool positive = coefficients[cell].probability_positive > 1 - study.request.cell_alpha;
    if (positive && coefficients[cell].mean_after > coefficients[cell].mean_before)
      cells_.push_back(cell);
  }
  const int first = candidate.analysis.first_row;
  for (Eigen::Index i = 0; i < study.series.features.cols(); ++i) {
    const Eigen::ArrayXd column =
        with_neutral_gaps(study.series.features.col(i).segment(first, candidate.end_row() - first));
    const double deviation = std::sqrt((column - column.mean()).square().mean());
    const bool varies = deviation > 1e-12 * std::abs(column.mean());
    slopes_.push_back(varies ? coefficients[i].beta.mean / deviation : 0);
  }
}

bool SpotFinder::applies() const {
  return study_.request.embed.embedding.kind != Embedding::mean_brightness;
}

std::vector<Spot> SpotFinder::find(const EmbeddedFrame& frame) {
  return study_.series.grids.empty() ? by_influence(frame) : in_significant_cells(frame);
}

std::vector<Spot> SpotFinder::in_significant_cells(const EmbeddedFrame& frame) const {
  std::vector<Spot> spots;
  for (int scale = 0; scale < std::ssize(frame.diagrams); ++scale) {
    for (const PersistencePair& pair : longest_lived(frame.diagrams[scale][0], kMostSpots)) {
      const std::optional<int> cell = nearest_cell(pair, study_.series.grids[scale]);
      if (!cell || !std::ranges::binary_search(cells_, scale * kPersistenceImageCells + *cell))
        continue;
      spots.push_back(spot_at(frame, pair.birth_pixel, 0, pair.death - pair.birth));
    }
  }
  return spots;
}

std::vector<Spot> SpotFinder::by_influence(const EmbeddedFrame& frame) {
  std::vector<Spot> spots;
  for (std::size_t scale = 0; scale < frame.diagrams.size(); ++scale) {
    for (const int dimension : {0, 1}) {
      Diagrams fewer = frame.diagrams[scale];
      Diagram& rest = fewer[dimension];
      rest = longest_lived(rest, rest.size());
      for (std::size_t i = 0; i < std::min(kTriedPairs, rest.size()); ++i) {
        const PersistencePair pair = rest[i];
        rest.erase(rest.begin() + i);
        const double weight = log_odds_lost(frame, scale, fewer);
        rest.insert(rest.begin() + i, pair);
        const std::int32_t pixel = dimension == 0 ? pair.birth_pixel : pair.death_pixel;
        if (weight > 0) spots.push_back(spot_at(frame, pixel, dimension, weight));
      }
    }
  }
  return spots;
}

double SpotFinder::log_odds_lost(const EmbeddedFrame& frame, std::size_t scale,
                                 const Diagrams& fewer) {
  constexpr std::size_t kCount = PersistenceStatistics::kCount;
  std::vector<double> features(frame.features.begin(), frame.features.end());
  statistics_.compute(fewer, std::span(features).subspan(scale * kCount, kCount));
  if (study_.request.embed.embedding.polynomial) {
    expand_polynomial(std::span(features).first(frame.diagrams.size() * kCount), features);
  }
  double lost = 0;
  for (std::size_t i = 0; i < features.size(); ++i)
    lost += slopes_[i] * (frame.features[i] - features[i]);
  return lost;
}

void keep_strong_spots(std::vector<MarkedFrame>& frames) {
  double strongest = 0;
  for (const MarkedFrame& frame : frames) {
    for (const Spot& spot : frame.spots) strongest = std::max(strongest, spot.weight);
  }
  for (MarkedFrame& frame : frames) {
    std::erase_if(frame.spots,
                  [&](const Spot& spot) { return spot.weight < kSlightShare * strongest; });
  }
}

}  // namespace topowatch
