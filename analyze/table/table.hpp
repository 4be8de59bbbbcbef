#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace topowatch {

inline constexpr std::size_t kMaxTableBytes = 512 << 20;
inline constexpr std::size_t kMaxTableRows = 5'000'000;
inline constexpr std::size_t kMaxTableColumns = 16'384;
inline constexpr std::size_t kMaxTableCells = 50'000'000;
inline constexpr std::size_t kMaxCategories = 50;

// The message names the line or column, the cause and the cure.
struct TableError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// What is left empty is found out from the table. A column goes by its name, or else by its number
// from 1.
struct TableOptions {
  std::vector<std::string> columns;     // the features
  std::vector<std::string> categories;  // columns whose numbers are codes
  std::vector<std::string> missing;     // further codes for a missing value
  std::string label;                    // the column that names the rows, or "none"
  std::string delimiter;                // comma, semicolon, tab, bar or space
  std::string decimal;                  // point or comma
  std::optional<int> header_line;       // from 1; 0 for a table without one
  bool operator==(const TableOptions&) const = default;
};

struct MissingValues {
  std::string column;
  std::int64_t count = 0;
};

// Named features by row. A row with no value at all is left out, but keeps its number.
struct Table {
  std::vector<std::string> names;    // distinct; a category gives one for each level but the last
  Eigen::MatrixXd measured;          // NaN where missing
  std::vector<std::int64_t> frames;  // each row's number in the input, from 0
  // When each row was taken, in units of the usual time between two. None if they are evenly
  // spaced.
  std::vector<int> clock;
  std::string roi;  // the region or particle, if the input has several
  std::string label_name;
  std::vector<std::string> labels;  // one a row, or none
  std::vector<MissingValues> missing;
  std::int64_t rows_left_out = 0;
  std::vector<std::string> notes;     // how the input was read
  std::vector<std::string> warnings;  // what its owner should look at
};

// One table, or one for each particle. `text` is as decode_text gives it. Throws TableError, or
// std::invalid_argument for options that do not fit the table.
std::vector<Table> parse_tables(std::string_view text, TableOptions options);

// Decides by the name, or else by the first bytes. "-" is a table on standard input. A NumPy array
// of one or two axes is a table too.
bool is_table(const std::string& input);

// Reads a file as parse_tables() reads a text, and puts the file's name in every message.
std::vector<Table> read_tables(const std::string& input, const TableOptions& options);

}  // namespace topowatch
