#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "analyze/table/grid.hpp"
#include "analyze/table/table.hpp"

namespace topowatch {
namespace {

struct Header {
  std::optional<Record> record;
  Names names;                // none without a record
  std::vector<Record> units;  // the lines skipped below it, remarks aside
  std::size_t first_row = 0;  // the record with which the data begin
};

using LineKind = RowShape::LineKind;

// Letters such as a, b and c are names, although two of them are units too.
bool holds_units(const Record& record) {
  const auto is_variable = [](std::string_view cell) {
    return cell.size() == 1 && has_letter(cell) && !is_unit(cell);
  };
  const auto units = std::ranges::count_if(record.cells, is_unit);
  return units > 1 && 2 * units > std::ssize(record.cells) &&
         std::ranges::none_of(record.cells, is_variable);
}

bool has_space_after_separator(const Record& record) {
  const auto is_spaced = [](auto cell) { return !cell.empty() && cell.data()[-1] == ' '; };
  return std::ranges::any_of(record.cells.subspan(1), is_spaced);
}

class HeaderFinder {
 public:
  HeaderFinder(const RowShape& shape, bool commas_may_cut)
      : records_(shape.records), shape_(shape), commas_may_cut_(commas_may_cut) {}

  [[nodiscard]] Header at_line(std::size_t line) const {
    if (line == 0) return {.first_row = top_of_rows(first_clean_row())};
    const auto found = std::ranges::find(records_, line, &Record::line);
    if (found != records_.end()) return header_at(found - records_.begin());
    throw std::invalid_argument("--header-line: line " + std::to_string(line) + " is empty");
  }

  [[nodiscard]] Header find() const {
    // TrackMate's keys stand above two lines of names for people, and one of units.
    if (records_[0].cell(0) == "LABEL" && records_[0].cell(1) == "ID") return header_at(0);
    for (std::size_t i = 0; shape_.only_text && i < records_.size(); ++i) {
      if (names_every_column(records_[i], shape_)) return header_at(i);
    }
    if (shape_.only_text) return {};
    const std::size_t data = first_clean_row();
    const auto above = best_names_above(data);
    const bool titled =
        above && is_prose(records_[*above]) && records_[*above].used_width() > shape_.widest;
    if (above && !titled && records_[*above].cells.size() >= shape_.used_width)
      return header_at(*above);
    if (starts_with_numeric_header(std::span(records_).subspan(data), shape_))
      return header_at(data);
    if (above) return header_at(*above);
    const std::size_t top = top_of_rows(data);
    if (top > 0 && data < records_.size()) refuse_near_header(records_[top - 1]);
    return {.first_row = top};
  }

 private:
  [[nodiscard]] std::size_t first_clean_row() const {
    std::size_t row = 0;
    while (!shape_.only_text && row < records_.size() && !shape_.is_data(records_[row])) ++row;
    return row;
  }

  // Without a header, the faulty and short rows above the first clean one are still data. A single
  // short line is more likely the table's size or date, or a title that begins with a number.
  [[nodiscard]] std::size_t top_of_rows(std::size_t clean) const {
    const auto is_row = [&](const Record& record) {
      return shape_.classify(record) == LineKind::row &&
             (record.cells.size() == shape_.width || shape_.match(record).foreign == 0);
    };
    std::size_t top = clean;
    while (top > 0 && is_row(records_[top - 1])) --top;
    if (top + 1 != clean) return top;
    const std::size_t cells = records_[top].cells.size();
    return cells < shape_.width && (shape_.spaced || cells == 1) ? clean : top;
  }

  // A line that equals its neighbour is a faulty row, such as "ERR,ERR", and not names or units.
  [[nodiscard]] bool is_repeated(std::size_t index) const {
    const auto equals = [&](std::size_t other) {
      bool same = other < records_.size();
      for (std::size_t i = 0; same && i < shape_.width; ++i)
        same = !shape_.holds_values(i) || records_[index].cell(i) == records_[other].cell(i);
      return same;
    };
    return equals(index + 1) || (index > 0 && equals(index - 1));
  }

  [[nodiscard]] bool is_prose(const Record& record) const {
    return !shape_.spaced && has_space_after_separator(record) &&
           !has_space_after_separator(records_[records_.size() / 2]);
  }

  struct HeaderLine {
    std::size_t index = 0, distinct = 0;
    int flaws = 0;
    bool may_be_row = false;
  };

  [[nodiscard]] HeaderLine assess(std::size_t index) const {
    const Record& record = records_[index];
    Names names = read_names(record, shape_);
    names.resize(std::min(names.size(), shape_.widest));
    const std::set<std::string_view> set(names.begin(), names.end());
    const std::size_t distinct = set.size() - set.count("");
    const bool one_word = distinct == 1 && names.size() > 1 && names[0] == names[1];
    if (shape_.classify(record) == LineKind::either || one_word || is_repeated(index))
      return {.index = index, .distinct = distinct, .flaws = 2, .may_be_row = true};
    const bool wide = !shape_.spaced && record.used_width() > shape_.widest;
    const bool sparse = distinct + (names[0].empty() ? 1 : 0) < shape_.filled_columns;
    const int flaws = int{holds_units(record)} + int{is_prose(record)} + int{wide} + int{sparse};
    return {.index = index, .distinct = distinct, .flaws = flaws};
  }

  [[nodiscard]] bool is_better(const HeaderLine& upper, const HeaderLine& lower) const {
    if (lower.may_be_row) return true;
    const Record& record = records_[upper.index];
    const bool annotated = records_[lower.index].is_remark() && !record.is_remark();
    const int lower_flaws = lower.flaws + (annotated && !upper.may_be_row ? 1 : 0);
    if (upper.flaws != lower_flaws) return upper.flaws < lower_flaws;
    if (upper.distinct != lower.distinct) return upper.distinct > lower.distinct;
    // In a table of two columns, a line such as "Date,Monday" may be a setting and no header.
    return shape_.width > 2 && !upper.may_be_row &&
           is_among(lower_case(record.cells[0]), "time timestamp date datetime year frame index");
  }

  // Names may have a title or group names above them, and units, remarks or faulty rows below. Of
  // the lowest lines that could be names, the one with the fewest flaws wins. A line that may be a
  // row is the header only if no other is: a header that is wrongly taken for a row gives an error,
  // while the opposite mistake would lose data in silence.
  [[nodiscard]] std::optional<std::size_t> best_names_above(std::size_t data) const {
    constexpr int kMostOtherLines = 50;
    std::optional<HeaderLine> best;
    int others = 0;
    for (std::size_t i = data; i-- > 0 && others < kMostOtherLines;) {
      const Record& record = records_[i];
      const LineKind kind = shape_.classify(record);
      const bool names = kind != LineKind::row && names_every_column(record, shape_);
      if (best && ends_search(*best, i, names)) break;
      others += !names && kind == LineKind::words ? 1 : 0;
      if (!names) continue;
      const HeaderLine candidate = assess(i);
      if (!best || is_better(candidate, *best)) best = candidate;
      if (candidate.may_be_row && !best->may_be_row) break;
    }
    return best ? std::optional(best->index) : std::nullopt;
  }

  // An empty line, or one that is no candidate, sets titles and settings off from the header.
  [[nodiscard]] bool ends_search(const HeaderLine& best, std::size_t index, bool names) const {
    const Record& record = records_[index];
    const bool adjoins = record.line + 1 == records_[index + 1].line;
    if (best.may_be_row && shape_.width > 1)
      return !names && !record.is_remark() && shape_.classify(record) == LineKind::words;
    const Record& found = records_[best.index];
    if (!adjoins && !(found.is_remark() && is_prose(found))) return true;
    return !names && !record.is_remark();
  }

  // Whether decimal commas may have been taken for separators: the table has two neighbouring
  // columns of digits, and no decimal point.
  [[nodiscard]] bool may_hold_cut_numbers() const {
    if (!commas_may_cut_) return false;
    std::vector<bool> cut(shape_.width, true);  // before this column
    for (const Record& row : std::span(records_).subspan(records_.size() / 2)) {
      if (row.cells.size() != shape_.width || !shape_.is_data(row)) continue;
      for (std::size_t column = 0; column < shape_.width; ++column) {
        const std::string_view cell = row.cells[column];
        if (is_number(cell) && cell.find('.') != std::string_view::npos) return false;
        cut[column] = cut[column] && column > 0 && shape_.holds_values(column) &&
                      is_number(row.cells[column - 1]) &&
                      cell.find_first_not_of("0123456789eE+-%") == std::string_view::npos;
      }
    }
    return std::ranges::count(cut, true) > 0;
  }

  [[noreturn]] void refuse_names(const Record& names, const std::string& otherwise) const {
    throw TableError(names.place() + " has " + std::to_string(names.used_width()) +
                     " names, but the rows have " + std::to_string(shape_.width) +
                     " cells. If numbers hold commas, save the table with semicolons; " +
                     otherwise);
  }

  // Decimal commas between commas would otherwise pass for a wider table under a title.
  void refuse_near_header(const Record& above) const {
    if (shape_.spaced || above.used_width() < 2 || above.has_number()) return;
    if (above.is_remark() && (is_prose(above) || !may_hold_cut_numbers())) return;
    refuse_names(above, "if " + above.place() + " is a title, say --header-line 0");
  }

  // A remark, or a line of units. A column without a unit may have a dash there.
  [[nodiscard]] bool is_subheading(std::size_t index) const {
    const Record& record = records_[index];
    const RowShape::Match match = shape_.match(record);
    if (shape_.only_text || match.fitting > 0) return false;
    if (record.is_remark()) return true;
    if (is_repeated(index)) return false;
    if (match.foreign > 0) return shape_.width > 1 && shape_.classify(record) == LineKind::words;
    return match.missing > 0 && std::ranges::count(record.cells, "-") > 0;
  }

  [[nodiscard]] Header header_at(std::size_t index) const {
    const Record& record = records_[index];
    if (record.cells.size() < shape_.used_width && may_hold_cut_numbers())
      refuse_names(record, "if the first column holds row names, say --decimal point");
    Header header{.record = record, .names = read_names(record, shape_), .first_row = index + 1};
    for (std::size_t& next = header.first_row; next < records_.size() && is_subheading(next);
         ++next) {
      if (!records_[next].is_remark()) header.units.push_back(records_[next]);
    }
    return header;
  }

  const std::vector<Record>& records_;
  const RowShape& shape_;
  bool commas_may_cut_;
};

// Throws TableError.
Header find_header(const RowShape& shape, char delimiter, const TableOptions& options) {
  const HeaderFinder finder(shape, delimiter == ',' && options.decimal != "point");
  return options.header_line ? finder.at_line(*options.header_line) : finder.find();
}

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

// Whether the last row holds the columns' sums. Spreadsheets add those without a label, too.
bool ends_with_sums(std::span<const Record> rows) {
  constexpr std::size_t kFewestRows = 8;
  if (rows.size() < kFewestRows) return false;
  bool summed = false;
  for (std::size_t column = 0; column < rows.back().cells.size(); ++column) {
    const auto last = number_in(rows.back().cell(column));
    if (!last) continue;
    const ColumnSummary above = summary_of(rows.first(rows.size() - 1), column);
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
