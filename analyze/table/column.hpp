#pragma once

#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "analyze/table/grid.hpp"

namespace topowatch {

// A column is read whether or not it will be used, so what is wrong with it waits in `problem`.
struct Column {
  std::size_t index = 0;
  std::string name;    // distinct within the table
  bool named = false;  // by the header
  CellKind kind = CellKind::empty;
  std::set<std::string_view> levels;  // its values, up to one more than kMaxCategories
  std::size_t filled = 0;             // cells
  std::vector<double> numbers;        // of a column of numbers; kGap where missing
  bool decimal_comma = false;
  std::string problem;
};
using Columns = std::vector<const Column*>;

std::vector<Column> read_columns(const Layout& layout, char delimiter, const TableOptions& options);

// Finds columns by name, in any letter case if that is unambiguous, or by number from 1. Throws
// std::invalid_argument, naming `flag`.
Columns find_columns(const std::vector<Column>& columns, std::span<const std::string> wanted,
                     const std::string& flag);

// Returns the name, with a number appended if it is taken already, and marks the result as taken.
std::string distinct_name(std::string name, std::set<std::string>& taken);
bool contains(const Columns& columns, const Column* column);
std::string list_names(const Columns& columns, std::size_t most = 10);
std::string label_of(const Record& row, const Columns& columns);

// What each column is for.
struct Roles {
  Columns features;           // at least one
  Columns categories;         // those of the features that are dummy coded
  Columns label;              // several for a year and month, or a date and time
  std::vector<double> times;  // put the rows in order; none unless the label counts time
};

// Throws TableError, or std::invalid_argument if the options name a column that cannot be used.
Roles assign_roles(const Layout& layout, const std::vector<Column>& columns,
                   const TableOptions& options);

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
