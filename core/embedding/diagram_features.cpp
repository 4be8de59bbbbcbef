#include "core/embedding/diagram_features.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/embedding/pixel_rows.hpp"

namespace topowatch {
namespace {

constexpr int kSummarySize = 8;

// Interpolates as NumPy does by default, which the paper's features use.
double interpolated_quantile(std::span<const double> sorted, double share) {
  const double place = share * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (sorted[above] - sorted[below]) * (place - static_cast<double>(below));
}

// Mean, variance, skewness, excess kurtosis, median, interquartile range and the two quartiles.
void summarise(std::span<const double> sorted, double* out) {
  const auto count = static_cast<double>(sorted.size());
  const double mean = pairwise_sum(sorted) / count;
  double second = 0, third = 0, fourth = 0;
  for (const double value : sorted) {
    const double offset = value - mean, square = offset * offset;
    second += square;
    third += square * offset;
    fourth += square * square;
  }
  const double variance = second / count, deviation = std::sqrt(variance);
  // Values that differ only by rounding have no shape.
  const bool spread = sorted.front() < sorted.back() && deviation > 1e-15 * std::abs(mean) &&
                      std::isnormal(variance * variance);
  const double q25 = interpolated_quantile(sorted, 0.25), q75 = interpolated_quantile(sorted, 0.75);
  out[0] = mean;
  out[1] = variance;
  out[2] = spread ? third / count / (variance * deviation) : 0;
  out[3] = spread ? fourth / count / (variance * variance) - 3 : 0;
  out[4] = interpolated_quantile(sorted, 0.5);
  out[5] = q75 - q25;
  out[6] = q25;
  out[7] = q75;
}

double persistent_entropy(std::span<const double> lives) {
  const double total = pairwise_sum(lives);
  double entropy = 0;
  for (const double life : lives) {
    const double share = life / total;
    if (share > 0) entropy -= share * std::log(share);
  }
  return entropy;
}

constexpr int kSide = kPersistenceImageSide;

class GridAxis {
 public:
  GridAxis(double least, double most) : least_(least), step_((most - least) / (kSide - 1)) {}
  [[nodiscard]] double step() const { return step_; }

  [[nodiscard]] std::array<double, kSide> bump(double centre, double deviation) const {
    std::array<double, kSide> heights;
    for (int k = 0; k < kSide; ++k) {
      const double distance = (least_ + k * step_ - centre) / deviation;
      heights[k] = std::exp(-distance * distance / 2);
    }
    return heights;
  }

  // The nearest grid point; nothing for a value more than half a step off the grid.
  [[nodiscard]] std::optional<int> nearest(double value) const {
    const double place = value == least_ ? 0 : std::round((value - least_) / step_);
    if (!(place >= 0 && place < kSide)) return std::nullopt;
    return static_cast<int>(place);
  }

 private:
  double least_, step_;
};

}  // namespace

void PersistenceStatistics::compute(const Diagrams& diagrams, std::span<double> features) {
  std::fill(features.begin(), features.end(), 0.0);
  for (int dimension = 0; dimension < 2; ++dimension) {
    const Diagram& diagram = diagrams[dimension];
    // Room is made for the diagram's capacity, so that this allocates no more often than it.
    const std::span mids(mids_.room(diagram.capacity()), diagram.size());
    const std::span lives(lives_.room(diagram.capacity()), diagram.size());
    sorter_.reserve(diagram.capacity());
    logarithms_.reserve(diagram.capacity());
    if (diagram.empty()) continue;
    for (std::size_t i = 0; i < diagram.size(); ++i) {
      mids[i] = (diagram[i].birth + diagram[i].death) / 2;
      lives[i] = diagram[i].death - diagram[i].birth;
    }
    sorter_.sort(mids);
    sorter_.sort(lives);
    double* out = &features[dimension * kCount / 2];
    summarise(mids, out);
    out[kSummarySize] = persistent_entropy(lives);
    out[kSummarySize + 1] = alps(lives);
    summarise(lives, out + kSummarySize + 2);
  }
}

// The integral over t of the logarithm of the number of pairs that live longer than t.
double PersistenceStatistics::alps(std::span<const double> sorted_lives) {
  while (logarithms_.size() < sorted_lives.size()) {
    logarithms_.push_back(std::log(static_cast<double>(logarithms_.size() + 1)));
  }
  double sum = 0, previous = 0;
  std::size_t alive = sorted_lives.size();
  for (const double life : sorted_lives) {
    sum += (life - previous) * logarithms_[--alive];
    previous = life;
  }
  return sum;
}

void PersistenceGrid::cover(const Diagram& diagram) {
  for (const PersistencePair& pair : diagram) {
    least_birth = std::min(least_birth, pair.birth);
    most_birth = std::max(most_birth, pair.birth);
    least_life = std::min(least_life, pair.death - pair.birth);
    most_life = std::max(most_life, pair.death - pair.birth);
  }
}

void persistence_image(const Diagram& diagram, const PersistenceGrid& grid,
                       std::span<double> cells) {
  std::fill(cells.begin(), cells.end(), 0.0);
  if (!grid.has_extent()) return;
  const GridAxis births(grid.least_birth, grid.most_birth), lives(grid.least_life, grid.most_life);
  const double deviation = std::max(births.step(), lives.step()) / 2;
  for (const PersistencePair& pair : diagram) {
    const double life = pair.death - pair.birth;
    const double weight = std::atan(life / 2);
    const auto across = births.bump(pair.birth, deviation);
    const auto along = lives.bump(life, deviation);
    for (int row = 0; row < kSide; ++row) {
      for (int k = 0; k < kSide; ++k) cells[row * kSide + k] += weight * along[row] * across[k];
    }
  }
}

std::optional<int> nearest_cell(const PersistencePair& pair, const PersistenceGrid& grid) {
  const auto column = GridAxis(grid.least_birth, grid.most_birth).nearest(pair.birth);
  const auto row = GridAxis(grid.least_life, grid.most_life).nearest(pair.death - pair.birth);
  return column && row ? std::optional(*row * kSide + *column) : std::nullopt;
}

}  // namespace topowatch
