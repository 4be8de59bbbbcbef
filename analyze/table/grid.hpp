#pragma once

#include <cmath>
#include <limits>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "analyze/table/cell.hpp"
#include "analyze/table/table.hpp"

namespace topowatch {

inline constexpr char kSpaces = ' ';      // any run of spaces and tabs
inline constexpr char kOneColumn = '\n';  // no delimiter at all

inline constexpr double kGap = std::numeric_limits<double>::quiet_NaN();

// Summary statistics of a column's numbers. Differences are not taken across missing values.
struct ColumnSummary {
  std::size_t count = 0, steps = 0, up = 0, down = 0;
  double sum = 0, low = kGap, high = kGap, last = kGap, first_step = kGap;
  bool even = true, whole = true;  // of the steps

  explicit ColumnSummary(std::span<const double> values = {}) {
    for (const double value : values) add(value);
  }
  void add(double value) {
    const double step = value - last;
    last = value;
    if (std::isnan(value)) return;
    ++count;
    sum += value;
    low = std::fmin(low, value);
    high = std::fmax(high, value);
    if (std::isnan(step)) return;
    if (steps++ == 0) first_step = step;
    if (step != 0) ++(step > 0 ? up : down);
    even = even && std::abs(step - first_step) <= 1e-3 * std::abs(first_step);
    whole = whole && step == std::round(step);
  }
  [[nodiscard]] bool is_far(double value) const {
    return value < low - (high - low) || value > high + (high - low);
  }
};

struct Record {
  std::size_t line = 0;                     // from 1
  std::span<const std::string_view> cells;  // trimmed, without their outer quotes; never none

  [[nodiscard]] std::string_view cell(std::size_t column) const {
    return column < cells.size() ? cells[column] : std::string_view();
  }
  // The number of cells, without the empty ones at the end.
  [[nodiscard]] std::size_t used_width() const;
  [[nodiscard]] bool has_number() const;
  [[nodiscard]] bool is_remark() const;  // or a header that is written as one
  [[nodiscard]] std::string place() const { return "line " + std::to_string(line); }
};

// Summarises the numbers in one column, read with either decimal mark.
ColumnSummary summary_of(std::span<const Record> rows, std::size_t column);
// The first unit in a column of cells such as "9.28 V". Empty unless most values have it, or all
// have a well-known one, since "1a" and "1b" are names.
std::string_view unit_of(std::span<const Record> rows, std::size_t column, const Names& missing);
// Throws TableError past the limit. `what` names the things counted, and the cure.
void check_limit(std::size_t count, std::size_t limit, std::string_view what);

// A text cut into cells, without its empty rows and ruled lines. A ditto mark gives the cell
// above it. The cells point into the text.
class Grid {
 public:
  // Throws TableError past the limits on rows and cells.
  Grid(std::string_view text, char letter);
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  const char delimiter;
  std::vector<Record> records;

 private:
  std::vector<std::string_view> cells_;
};

// Takes the delimiter from the options, from a first line such as "sep=;", or from how well the
// rows agree with each other and a header. Throws TableError if a comma may be a decimal mark.
char choose_delimiter(std::string_view text, const TableOptions& options);

// Words for a message, such as "separated by commas".
std::string describe_delimiter(char delimiter);

// The number of cells that most rows have.
std::size_t usual_width(const Grid& grid);

// What the data rows of a table look like, learnt from its lower half, where titles are not.
struct RowShape {
  // A record's cells in the columns of numbers and of dates.
  struct Match {
    std::size_t fitting = 0, missing = 0, foreign = 0;
  };
  // A line that is not clean data may still be a row: faulty, short or empty of values.
  enum class LineKind { words, either, row };

  RowShape(const Grid& grid, Names codes);

  [[nodiscard]] bool holds_text(std::size_t column) const {
    return kinds[column] == CellKind::text;
  }
  [[nodiscard]] bool holds_values(std::size_t column) const;  // numbers or dates
  [[nodiscard]] CellKind kind_in(std::size_t column, std::string_view cell) const;
  [[nodiscard]] Match match(const Record& record) const;
  [[nodiscard]] bool is_data(const Record& record) const;
  [[nodiscard]] LineKind classify(const Record& record) const;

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

// Which lines of a file are the table, among titles, units, remarks and totals.
struct Layout {
  Names names;               // one a column; empty where the header has none
  std::vector<Record> rows;  // at least one; a row may end early
  Names notes, warnings;
  std::vector<std::string_view> cells;  // of rows that are not the file's own
};

// Throws TableError.
Layout find_layout(const Grid& grid, const TableOptions& options);

}  // namespace topowatch
