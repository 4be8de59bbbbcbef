#pragma once

#include <cstdint>

#include "core/topology/filtration.hpp"

namespace topowatch {

// Cells are ordered by value, then by position. A link leads to another cell, or is the complement
// of the number of the extremum where the path ends. Maximum 0 is all that is absent.
inline constexpr std::int32_t kOutside = ~0;

// A critical cell is stored as cell * kRings + ring, where bit k of the ring says that neighbour k
// is higher. Neighbours go clockwise from the north, so the even ones share a side with the cell.
inline constexpr int kRings = 256;

// Each array has room for all the filtration's cells.
struct GradientArrays {
  std::int32_t* down = nullptr;  // to the lowest of the 8 neighbours
  std::int32_t* up = nullptr;    // to the highest of the 4 neighbours
  double* critical = nullptr;    // minima, maxima and saddles, in order of position
};

struct GradientSummary {
  int critical_count = 0;
  std::int32_t highest_cell = 0;  // of those present; 0 when none is
};

// The one pass over every pixel. An extremum is left linked to itself.
GradientSummary trace_gradient(const Filtration& filtration, const GradientArrays& arrays);

}  // namespace topowatch
