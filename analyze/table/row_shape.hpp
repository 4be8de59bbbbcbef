#pragma once

#include <set>
#include <span>
#include <string>
#include <vector>

#include "analyze/table/cell.hpp"
#include "analyze/table/grid.hpp"

namespace topowatch {

// What the data rows of a table look like, learnt from its lower half, where titles are not.
struct RowShape {
  // A record's cells in the columns of numbers and of dates.
  struct Match {
    std::size_t fitting = 0, missing = 0, foreign = 0;
  };
  // A line that is not clean data may still be a row: faulty, short or empty of values.
  enum class Look { words, either, row };

  RowShape(const Grid& grid, Names codes);

  [[nodiscard]] bool holds_text(std::size_t column) const {
    return kinds[column] == CellKind::text;
  }
  [[nodiscard]] bool holds_values(std::size_t column) const;  // numbers or dates
  [[nodiscard]] CellKind kind_in(std::size_t column, std::string_view cell) const;
  [[nodiscard]] Match match(const Record& record) const;
  [[nodiscard]] bool is_data(const Record& record) const;
  [[nodiscard]] Look look_of(const Record& record) const;

  const std::vector<Record>& records;
  Names missing_codes;
  bool spaced, only_text = true;
  std::size_t width, used_width = 0, widest = 0, filled_columns = 0;
  std::vector<CellKind> kinds;
  std::vector<std::string_view> units;
  std::set<std::string> row_names;  // the patterns of a first column of text
};

// The names that a line would give a table's columns, were it the header.
Names read_names(const Record& record, const RowShape& shape);
// False for a title that a spreadsheet padded with empty cells.
bool names_every_column(const Record& record, const RowShape& shape);
// Whether the first of these rows holds names that are numbers, such as years or wavelengths.
// Throws TableError where it could as well be data.
bool starts_with_numeric_header(std::span<const Record> rows, const RowShape& shape);

}  // namespace topowatch
