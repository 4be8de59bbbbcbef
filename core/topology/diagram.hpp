#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace topowatch {

// Pixels are indices into the image, row by row.
struct PersistencePair {
  double birth = 0;
  double death = 0;
  std::int32_t birth_pixel = 0;
  std::int32_t death_pixel = 0;
};
using Diagram = std::vector<PersistencePair>;
// A diagram for each dimension: components (dark spots), then holes (bright spots).
using Diagrams = std::array<Diagram, 2>;

enum class PersistenceBackend { union_find, gudhi };

}  // namespace topowatch
