#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "analyze/table/column.hpp"

namespace topowatch {

// Gives a table with one row for each sensor and time a column for each sensor. False for a table
// of another form. Uses up `options.columns` where they name the columns that it spreads.
bool spread_series(Layout& layout, const std::vector<Column>& columns, TableOptions& options);

// The rows of one particle in the order of their frames, and how to read them.
struct Particle {
  std::string name;
  Layout layout;
  TableOptions options;
  std::vector<std::int64_t> frames;  // of each row, from 0
};

// Splits a table with a row for each particle and frame, as Fiji, TrackMate and trackpy write it.
// None for a table of another form. Tracks that are too short to test are left out, with a warning.
std::vector<Particle> split_particles(Layout& layout, const std::vector<Column>& columns,
                                      const TableOptions& options);

}  // namespace topowatch
