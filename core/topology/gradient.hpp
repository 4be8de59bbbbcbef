#pragma once

#include <array>
#include <cstdint>

#include "core/topology/persistence.hpp"

namespace topowatch {

// Cells are ordered by value, then by position. A link leads to another cell, or is the complement
// of the number of the extremum where the path ends. Maximum 0 is all that is absent.
inline constexpr std::int32_t kOutside = ~0;

// Bit k of a ring says that neighbour k is higher. Neighbours go clockwise from the north, so the
// even ones share a side with the cell.
inline constexpr int kRings = 256;

using CriticalCell = std::uint64_t;  // cell * kRings + ring

// A cell's links: down to the lowest of its 8 neighbours, and up to the highest of its 4.
using Links = std::array<std::int32_t, 2>;

struct GradientSummary {
  int critical_count = 0;
  std::int32_t highest_cell = 0;  // of those present; 0 when none is
};

// The one pass over every pixel. It lists the minima, maxima and saddles, and leaves an extremum
// linked to itself. Both arrays have room for all the filtration's cells.
GradientSummary trace_gradient(const Filtration& filtration, Links* links, CriticalCell* critical);

}  // namespace topowatch
