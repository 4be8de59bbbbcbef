#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/topology/bucket_sorter.hpp"
#include "core/topology/diagram.hpp"
#include "core/topology/scratch.hpp"

namespace topowatch {

// The two ways to turn persistence diagrams into features: f_stat and the persistence image.

// f_stat: 18 statistics of each diagram, in the order of their names. One that is undefined is 0.
class PersistenceStatistics {
 public:
  static constexpr int kCount = 36;

  void compute(const Diagrams& diagrams, std::span<double> features);

 private:
  static double itself(const double& value) { return value; }
  [[nodiscard]] double alps(std::span<const double> sorted_lives);

  Scratch<double> mids_, lives_;
  std::vector<double> logarithms_;  // of 1, 2, 3, ...
  BucketSorter<double, itself> sorter_;
};

inline constexpr int kPersistenceImageSide = 6;
// Cell `life * kPersistenceImageSide + birth` is the feature "pi_<birth>_<life>".
inline constexpr int kPersistenceImageCells = kPersistenceImageSide * kPersistenceImageSide;

// The ranges that a persistence image samples, ends included.
struct PersistenceGrid {
  static constexpr double kUnset = std::numeric_limits<double>::infinity();
  double least_birth = kUnset, most_birth = -kUnset;
  double least_life = kUnset, most_life = -kUnset;

  // Widens the ranges to hold the diagram. The paper's grid covers dimension 0 of every frame.
  void cover(const Diagram& diagram);
  [[nodiscard]] bool has_extent() const {
    return most_birth > least_birth || most_life > least_life;
  }
  bool operator==(const PersistenceGrid&) const = default;
};

// Each pair is a Gaussian bump of weight atan(life / 2) whose deviation is half the grid's longer
// step. Fills kPersistenceImageCells values; zeros for a grid without extent.
void persistence_image(const Diagram& diagram, const PersistenceGrid& grid,
                       std::span<double> cells);

// The cell of the grid point that is nearest to the pair; nothing for a pair off the grid.
std::optional<int> nearest_cell(const PersistencePair& pair, const PersistenceGrid& grid);

}  // namespace topowatch
