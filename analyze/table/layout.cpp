#include "analyze/table/layout.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analyze/table/grid.hpp"
#include "analyze/table/header.hpp"

namespace topowatch {
namespace {

bool is_summary_word(std::string_view cell) {
  const std::string word = lower_case(cell.substr(0, cell.find_first_of(" :")));
  return is_among(word, "total totals grand sum mean average avg median std stdev summe gesamt");
}

// A footnote, or a row such as "Total".
bool is_footer(const Record& record, const RowShape& shape) {
  const auto first = std::ranges::find_if_not(record.cells, [](auto cell) { return cell.empty(); });
  if (first == record.cells.end()) return false;
  if (record.cells.size() == 1 && shape.width > 1 && !shape.is_data(record)) return true;
  const RowShape::Match match = shape.match(record);
  if (resembles_number(*first)) return false;
  if (shape.width == 1) return match.foreign > 0;
  if (match.fitting == 0 && record.cells.size() != shape.width) return !shape.only_text;
  const std::size_t column = first - record.cells.begin();
  const CellKind kind = kind_of(*first, shape.missing_codes);
  return (shape.holds_values(column) && kind != shape.kinds[column] && kind != CellKind::empty) ||
         (is_summary_word(*first) && !shape.only_text);
}

// Spreadsheets add such a row without a name, too.
bool ends_with_sums(std::span<const Record> rows) {
  constexpr std::size_t kFewestRows = 8;
  if (rows.size() < kFewestRows) return false;
  bool summed = false;
  for (std::size_t column = 0; column < rows.back().cells.size(); ++column) {
    const auto last = number_in(rows.back().cell(column));
    if (!last) continue;
    const Tally above = tally_of(rows.first(rows.size() - 1), column);
    if (std::abs(*last - above.sum) > 1e-4 * std::abs(above.sum)) return false;
    summed = summed || std::abs(above.sum) > 2 * std::max(-above.low, above.high);
  }
  return summed;
}

// A remark, or the header again, as in files that were joined.
bool is_aside(const Record& record, const Header& header, const RowShape& shape) {
  if (shape.only_text) return record.cells[0].starts_with("# ");
  const bool again = header.record && std::ranges::equal(record.cells, header.record->cells);
  return (again || record.is_remark()) && !shape.is_data(record);
}

void remove_footer(const RowShape& shape, Layout& layout) {
  std::vector<Record>& rows = layout.rows;
  const bool alike = rows.size() > 2 && is_footer(rows[rows.size() / 2], shape);
  std::size_t end = rows.size();
  while (!alike && end > 0 && is_footer(rows[end - 1], shape)) --end;
  if (ends_with_sums(std::span(rows).first(end))) --end;
  if (end == rows.size()) return;
  layout.warnings.push_back("The table was taken to end before " + rows[end].place() + " (" +
                            cite(rows[end].cells[0]) +
                            "), which looks like a total or a footnote.");
  rows.resize(end);
}

void check_widths(char delimiter, const RowShape& shape, Layout& layout) {
  const std::size_t width = layout.names.size();
  const auto mismatch = [&](const Record& row) {
    return row.place() + " has " + std::to_string(row.cells.size()) + " cells " +
           describe_delimiter(delimiter) + ", but the table has " + std::to_string(width) +
           " columns";
  };
  if (delimiter == kSpaces && layout.rows.size() > 1 && layout.rows.back().cells.size() < width) {
    layout.warnings.push_back("The last row was left out: " + mismatch(layout.rows.back()) + ".");
    layout.rows.pop_back();
  }
  bool warned = false;
  for (const Record& row : layout.rows) {
    if (row.used_width() > width)
      throw TableError(mismatch(row) + "; quote cells that hold the separator, or say --delimiter");
    if (row.cells.size() >= shape.used_width) continue;
    if (delimiter == kSpaces)
      throw TableError(mismatch(row) +
                       ", and spaces do not tell which are missing; write NA there");
    if (std::exchange(warned, true)) continue;
    layout.warnings.push_back(
        "Cells absent from the end of a row count as missing: " + mismatch(row) + ".");
  }
}

}  // namespace

Layout find_layout(const Grid& grid, const TableOptions& options) {
  if (grid.records.empty()) throw TableError("is empty");
  const RowShape shape(grid, options.missing);
  const Header header = find_header(shape, grid.delimiter, options);
  Layout layout{.names = header.names};
  while (!layout.names.empty() && layout.names.back().empty()) layout.names.pop_back();
  layout.names.resize(std::clamp(layout.names.size(), shape.width, kMaxTableColumns));
  for (const Record& record : std::span(grid.records).subspan(header.first_row)) {
    if (!is_aside(record, header, shape)) layout.rows.push_back(record);
  }
  remove_footer(shape, layout);
  if (layout.rows.empty()) throw TableError("holds no rows of data");
  check_limit(layout.rows.size() * layout.names.size(), kMaxTableCells, "cells");
  check_widths(grid.delimiter, shape, layout);
  layout.notes.push_back(
      (header.record ? "The header is on " + header.record->place() : "There is no header") +
      "; the data are on lines " + std::to_string(layout.rows.front().line) + " to " +
      std::to_string(layout.rows.back().line) + ", " + describe_delimiter(grid.delimiter) + ".");
  if (header.units.empty()) return layout;
  const std::size_t more = header.units.size() - 1;
  layout.notes.push_back("Skipped as units: " + header.units[0].place() +
                         (more > 0 ? " and " + std::to_string(more) + " more." : "."));
  return layout;
}

}  // namespace topowatch
