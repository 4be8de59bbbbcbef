#include "analyze/table/table.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <set>

#include "analyze/table/cell.hpp"
#include "analyze/table/column.hpp"
#include "analyze/table/grid.hpp"
#include "base/text_file.hpp"
#include "core/quantile.hpp"
#include "pipeline/formats/npy.hpp"

namespace topowatch {
namespace {

struct Feature {
  std::string name;
  std::vector<double> values;  // kGap where missing
};

// One indicator a level in sorted order; the last level is the baseline, as in the paper.
void dummy_code(const Column& column, const Layout& layout, const Names& missing,
                std::vector<Feature>& features) {
  if (column.levels.size() > kMaxCategories) {
    throw TableError("column " + cite(column.name) + " is not numbers, and has more than " +
                     std::to_string(kMaxCategories) + " categories, such as " +
                     cite(*column.levels.begin()));
  }
  for (const std::string_view level : column.levels) {
    if (column.levels.size() > 1 && level == *column.levels.rbegin()) break;
    check_limit((features.size() + 1) * layout.rows.size(), kMaxTableCells,
                "cells once its categories are coded; choose fewer with --columns");
    Feature& feature = features.emplace_back(Feature{column.name + "=" + cell_text(level)});
    for (const Record& row : layout.rows) {
      const std::string_view cell = row.cell(column.index);
      feature.values.push_back(is_absent(cell, missing) ? kGap
                                                        : static_cast<double>(cell == level));
    }
  }
}

void warn_of_spellings(const Column& column, const Layout& layout, Table& table) {
  std::map<std::string, std::string_view> spellings;
  for (const Record& row : layout.rows) {
    const std::string_view cell = row.cell(column.index);
    if (is_absent(cell)) continue;
    const std::string bare = lower_case(cell.substr(0, cell.find_last_not_of('.') + 1));
    const std::string_view first = spellings.emplace(bare, cell).first->second;
    if (first == cell) continue;
    table.warnings.push_back("Column " + cite(column.name) + " holds " + cite(first) + ", and " +
                             cite(cell) + " on " + row.place() + "; they count as two categories.");
    return;
  }
}

// A number made of nines, far outside all the others, is most likely an undeclared code.
void warn_of_code(const Column& column, const Layout& layout, std::set<double>& warned,
                  Table& table) {
  constexpr std::string_view kCodes =
      "-99 -99.9 -99.99 -999 -999.9 -999.99 -9999 -9999.9 -99999 99.9 99.99 999 999.9 9999 99999";
  std::map<double, std::size_t> suspects;  // and a row of each
  ColumnSummary others;
  for (std::size_t row = 0; const double value : column.numbers) {
    const bool suspect = std::abs(value) >= 99 && is_among(fmt::to_string(value), kCodes);
    if (suspect) suspects.emplace(value, row);
    others.add(suspect ? kGap : value);
    ++row;
  }
  for (const auto& [value, row] : suspects) {
    if (!others.is_far(value) || !warned.insert(value).second) continue;
    table.warnings.push_back(
        fmt::format("Column {0} holds {1} on {2}, far from its other values. If that means "
                    "'missing', say --missing {1}.",
                    cite(column.name), value, layout.rows[row].place()));
  }
}

// The command line cuts "-99,9" into two codes, the second of which would remove good values.
void refuse_cut_code(const Column& column, const Layout& layout, const Names& missing) {
  for (std::size_t i = 1; column.decimal_comma && i < missing.size(); ++i) {
    const auto joined = parse_number(missing[i - 1] + "," + missing[i], ',');
    const auto holds_it = [&](const Record& row) {
      return parse_number(row.cell(column.index), ',') == joined;
    };
    if (!joined || std::ranges::none_of(layout.rows, holds_it)) continue;
    throw std::invalid_argument("--missing: commas separate codes; write " +
                                fmt::to_string(*joined));
  }
}

std::vector<Feature> collect_features(const Layout& layout, const Roles& roles,
                                      const Names& missing, Table& table) {
  std::set<double> suspected_codes;
  std::vector<Feature> features;
  for (const Column* column : roles.features) {
    const bool coded = contains(roles.categories, column);
    const std::size_t present = coded ? column->filled : ColumnSummary(column->numbers).count;
    if (present < layout.rows.size())
      table.missing.push_back(
          {column->name, static_cast<std::int64_t>(layout.rows.size() - present)});
    if (coded) {
      dummy_code(*column, layout, missing, features);
      warn_of_spellings(*column, layout, table);
      continue;
    }
    if (!column->problem.empty())
      throw TableError("column " + cite(column->name) + " " + column->problem);
    refuse_cut_code(*column, layout, missing);
    warn_of_code(*column, layout, suspected_codes, table);
    if (present > 0) features.push_back({column->name, column->numbers});
  }
  if (features.empty()) throw TableError("holds only missing values");
  return features;
}

// Leaves out the rows that have no value at all.
void fill_rows(const std::vector<Feature>& features, Table& table) {
  const std::int64_t rows = std::ssize(features.front().values);
  for (std::int64_t row = 0; row < rows; ++row) {
    const auto lacks = [&](const Feature& feature) { return std::isnan(feature.values[row]); };
    if (!std::ranges::all_of(features, lacks)) table.frames.push_back(row);
  }
  table.rows_left_out = rows - std::ssize(table.frames);

  table.measured.resize(std::ssize(table.frames), std::ssize(features));
  std::set<std::string> taken;
  for (const Feature& feature : features) {
    std::ranges::transform(table.frames, table.measured.col(std::ssize(table.names)).begin(),
                           [&](std::int64_t row) { return feature.values[row]; });
    table.names.push_back(distinct_name(feature.name, taken));
  }
}

// A logger that was off has written no rows, and only its times show the gap.
std::vector<int> clock_of(const std::vector<double>& times, const std::vector<std::int64_t>& rows) {
  constexpr double kMostTicksPerRow = 10;
  std::vector<double> pauses;
  for (std::size_t i = 1; i < rows.size() && !times.empty(); ++i)
    pauses.push_back(times[rows[i]] - times[rows[i - 1]]);
  if (pauses.empty() || !std::ranges::all_of(pauses, [](double pause) { return pause >= 0; }))
    return {};
  const double usual = median_of(pauses);
  std::vector<int> clock{0};
  for (const double pause : pauses) {
    const double next = clock.back() + std::max(1.0, std::round(pause / usual));
    if (!(usual > 0 && next < kMostTicksPerRow * static_cast<double>(rows.size()))) return {};
    clock.push_back(static_cast<int>(next));
  }
  return clock;
}

void warn_of_order(const Layout& layout, const Roles& roles, Table& table) {
  const ColumnSummary steps(roles.times);
  const auto again = std::ranges::adjacent_find(roles.times, [&](double time, double next) {
    return (steps.up > steps.down ? time - next : next - time) > (steps.high - steps.low) / 2;
  });
  if (steps.down == 0 || (steps.up > 0 && again == roles.times.end())) return;
  table.warnings.push_back(
      cite(roles.label[0]->name) +
      (steps.up == 0 ? " runs backwards"
                     : " starts again on " + layout.rows[again - roles.times.begin() + 1].place()) +
      "; 'before' and 'after' follow the order of the file.");
}

void explain(const std::vector<Column>& columns, const Roles& roles, bool chosen, Table& table) {
  const auto note = [&](const char* before, const Columns& some, const char* after = ".") {
    if (!some.empty()) table.notes.push_back(before + list_names(some) + after);
  };
  if (std::ranges::any_of(roles.features, &Column::decimal_comma))
    table.notes.emplace_back("Numbers were read with a decimal comma.");
  note("The rows are labelled by ", roles.label);
  note("Dummy coded as categories: ", roles.categories);
  Columns unused;
  for (const Column& column : columns) {
    const bool used = contains(roles.features, &column) || contains(roles.label, &column);
    if (!chosen && !used && (column.kind != CellKind::empty || column.named))
      unused.push_back(&column);
  }
  note("Not analysed, being empty, a count of rows or time, or free text: ", unused,
       ". --columns chooses otherwise.");
}

Table table_of(const Layout& layout, const std::vector<Column>& columns,
               const TableOptions& options) {
  const Roles roles = assign_roles(layout, columns, options);
  Table table{.notes = layout.notes, .warnings = layout.warnings};
  explain(columns, roles, !options.columns.empty(), table);
  warn_of_order(layout, roles, table);
  if (!roles.label.empty() && roles.label[0]->named) table.label_name = roles.label[0]->name;
  fill_rows(collect_features(layout, roles, options.missing, table), table);
  for (const std::int64_t row : table.frames) {
    if (!roles.label.empty()) table.labels.push_back(label_of(layout.rows[row], roles.label));
  }
  table.clock = clock_of(roles.times, table.frames);
  return table;
}

constexpr std::string_view kTableExtensions = ".csv .tsv .tab .txt";
constexpr std::string_view kWorkbookExtensions = ".xlsx .xlsm .xls .ods .numbers";
constexpr std::string_view kMediaExtensions =
    ".mp4 .m4v .mov .mkv .webm .avi .ts .mpg .h264 .gif .png .jpg .jpeg .tif .tiff .mrc .fits";
// Pictures and playlists that begin as text.
constexpr std::array<std::string_view, 8> kMediaMarks{
    "SIMPLE  =", "YUV4MPEG2", "#EXTM3U", "ffconcat", "v=0", "P2\n", "P3\n", "P5\n"};

std::string extension_of(const std::string& input) {
  return lower_case(std::filesystem::path(input).extension().string());
}

bool starts_like_table(const std::string& file) {
  std::string start(4096, '\0');
  std::ifstream stream(file, std::ios::binary);
  start.resize(stream.read(start.data(), std::ssize(start)).gcount());
  return !start.empty() && looks_like_text(start) &&
         std::ranges::none_of(kMediaMarks, [&](auto mark) { return start.starts_with(mark); });
}

std::string file_of(const std::string& input) { return input == "-" ? "/dev/stdin" : input; }

// The columns are called by their index, from 0.
Table table_of_array(const Eigen::MatrixXd& array, const TableOptions& options) {
  if (options != TableOptions{})
    throw std::invalid_argument("is an array, which has no use for the flags of a table");
  Table table;
  std::vector<Feature> features;
  for (const auto& column : array.colwise()) {
    Feature& feature = features.emplace_back(Feature{std::to_string(features.size())});
    for (const double value : column) feature.values.push_back(std::isfinite(value) ? value : kGap);
    const std::int64_t missing = feature.values.size() - ColumnSummary(feature.values).count;
    if (missing > 0) table.missing.push_back({feature.name, missing});
  }
  fill_rows(features, table);
  return table;
}

}  // namespace

std::vector<Table> parse_tables(std::string_view text, TableOptions options) {
  const Grid grid(text, choose_delimiter(text, options));
  Layout layout = find_layout(grid, options);
  std::vector<Column> columns = read_columns(layout, grid.delimiter, options);
  std::vector<Table> tables;
  for (const Particle& one : split_particles(layout, columns, options)) {
    Table& table = tables.emplace_back(
        table_of(one.layout, read_columns(one.layout, grid.delimiter, one.options), one.options));
    table.roi = one.name;
    for (std::int64_t& row : table.frames) row = one.frames[row];
  }
  if (!tables.empty()) return tables;
  if (spread_series(layout, columns, options))
    columns = read_columns(layout, grid.delimiter, options);
  tables.push_back(table_of(layout, columns, options));
  return tables;
}

bool is_table(const std::string& input) {
  if (const std::optional<int> axes = npy_axes(file_of(input))) return *axes <= 2;
  if (input == "-") return true;
  if (input.find("://") != std::string::npos) return false;
  const std::string extension = extension_of(input);
  if (is_among(extension, kTableExtensions) || is_among(extension, kWorkbookExtensions))
    return true;
  if (is_among(extension, kMediaExtensions)) return false;
  std::error_code ignored;
  const auto status = std::filesystem::status(input, ignored);
  if (is_fifo(status)) return extension.empty();  // looking would use up its bytes
  return is_regular_file(status) && starts_like_table(input);
}

std::vector<Table> read_tables(const std::string& input, const TableOptions& options) {
  const std::string place = (input == "-" ? "standard input" : input) + ": ";
  if (is_among(extension_of(input), kWorkbookExtensions) && std::filesystem::exists(input) &&
      !starts_like_table(input)) {
    throw TableError(place + "is a workbook; save its sheet as CSV");
  }
  try {
    if (npy_axes(file_of(input)))
      return {table_of_array(read_npy_series(file_of(input), kMaxTableCells), options)};
    const Text text = read_text_file(file_of(input), kMaxTableBytes);
    std::vector<Table> tables = parse_tables(text.content, options);
    for (Table& table : tables) {
      if (text.encoding != "UTF-8")
        table.notes.push_back("The text was read as " + text.encoding + ".");
    }
    return tables;
  } catch (const StackError& error) {
    throw TableError(place + error.what());
  } catch (const TableError& error) {
    throw TableError(place + error.what());
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(place + error.what());
  }
}

}  // namespace topowatch
