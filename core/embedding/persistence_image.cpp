#include "core/embedding/persistence_image.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace topowatch {
namespace {

constexpr int kSide = kPersistenceImageSide;

class Axis {
 public:
  Axis(double least, double most) : least_(least), step_((most - least) / (kSide - 1)) {}
  [[nodiscard]] double step() const { return step_; }

  [[nodiscard]] std::array<double, kSide> bump(double centre, double deviation) const {
    std::array<double, kSide> heights;
    for (int k = 0; k < kSide; ++k) {
      const double distance = (least_ + k * step_ - centre) / deviation;
      heights[k] = std::exp(-distance * distance / 2);
    }
    return heights;
  }

  // Nothing for a value more than half a step off the grid.
  [[nodiscard]] std::optional<int> nearest(double value) const {
    const double place = value == least_ ? 0 : std::round((value - least_) / step_);
    if (!(place >= 0 && place < kSide)) return std::nullopt;
    return static_cast<int>(place);
  }

 private:
  double least_, step_;
};

}  // namespace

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
  const Axis births(grid.least_birth, grid.most_birth), lives(grid.least_life, grid.most_life);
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
  const auto column = Axis(grid.least_birth, grid.most_birth).nearest(pair.birth);
  const auto row = Axis(grid.least_life, grid.most_life).nearest(pair.death - pair.birth);
  return column && row ? std::optional(*row * kSide + *column) : std::nullopt;
}

}  // namespace topowatch
