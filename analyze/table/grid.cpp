#include "analyze/table/grid.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <tuple>

namespace topowatch {
namespace {

constexpr auto kNowhere = std::string_view::npos;

// Takes cells off the front of a text, by RFC 4180. A quote that does not enclose a whole cell is
// an ordinary letter, so a stray one in a title cannot swallow the table.
class CellScanner {
 public:
  CellScanner(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  [[nodiscard]] std::size_t line() const { return line_; }

  // False at the end of the text.
  bool find_record() {
    while (!rest_.empty() && at_filler_line()) skip_line();
    return !rest_.empty();
  }

  // `width` is that of the record before.
  std::string_view take_cell(std::size_t width) {
    rest_.remove_prefix(after_blanks(0));
    if (const auto quoted = take_quoted(width)) return trim(*quoted);
    std::size_t end = 0;
    while (!ends_cell(end)) ++end;
    const std::string_view cell = rest_.substr(0, end);
    rest_.remove_prefix(end);
    return trim(cell);
  }

  // False at the end of the record.
  bool take_delimiter() {
    if (delimiter_ == kSpaces) rest_.remove_prefix(after_blanks(0));
    if (rest_.empty()) return false;
    const bool goes_on = rest_[0] != '\n';
    if (!goes_on) skip_line();
    if (goes_on && delimiter_ != kSpaces) rest_.remove_prefix(1);
    return goes_on;
  }

 private:
  [[nodiscard]] bool at_filler_line() const {
    if (line_ == 1 && rest_.starts_with("sep=")) return true;
    const std::size_t end = std::min(rest_.find_first_not_of(" \t\f-=_+:|"), rest_.size());
    if (end < rest_.size() && rest_[end] != '\n') return false;
    const std::string_view text = rest_.substr(0, end);
    return text.find_first_not_of(" \t\f") == kNowhere || text.find("---") != kNowhere ||
           text.find("===") != kNowhere;
  }

  void skip_line() {
    rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
    ++line_;
  }

  [[nodiscard]] bool separates(char letter) const {
    return letter == delimiter_ || (delimiter_ == kSpaces && letter == '\t');
  }

  [[nodiscard]] bool ends_cell(std::size_t at) const {
    return at == rest_.size() || rest_[at] == '\n' || separates(rest_[at]);
  }

  [[nodiscard]] std::size_t after_blanks(std::size_t at) const {
    return std::min(rest_.find_first_not_of(delimiter_ == '\t' ? " " : " \t", at), rest_.size());
  }

  // A quote that fills a cell is a ditto mark if it would enclose a row's worth of separators, or
  // all up to another such mark. Within one line, "," is how a comma is quoted.
  [[nodiscard]] bool at_ditto(std::string_view enclosed, std::size_t width) const {
    if (!ends_cell(delimiter_ == kSpaces ? 1 : after_blanks(1))) return false;
    if (enclosed.find('\n') == kNowhere) return delimiter_ == '\t' && enclosed.ends_with('\t');
    const std::size_t separators =
        std::ranges::count_if(enclosed, [&](char c) { return separates(c); });
    return separators + 1 >= width || separates(enclosed.back()) ||
           (separators > 0 && enclosed.ends_with('\n'));
  }

  std::optional<std::string_view> take_quoted(std::size_t width) {
    if (!rest_.starts_with('"')) return std::nullopt;
    std::size_t close = rest_.find('"', 1);
    while (close != kNowhere && rest_.substr(close).starts_with("\"\""))
      close = rest_.find('"', close + 2);
    if (close == kNowhere) return std::nullopt;
    const std::size_t end = delimiter_ == kSpaces ? close + 1 : after_blanks(close + 1);
    const std::string_view cell = rest_.substr(1, close - 1);
    if (!ends_cell(end) || at_ditto(cell, width)) return std::nullopt;
    line_ += std::count(cell.begin(), cell.end(), '\n');
    rest_.remove_prefix(end);
    return cell;
  }

  std::string_view rest_;
  char delimiter_;
  std::size_t line_ = 1;
};

// Ordered by how rarely each occurs inside cells. On a tie the earlier one wins.
constexpr std::array kDelimiters{'\t', ';', '|', ',', kSpaces, kOneColumn};
constexpr std::array kDelimiterNames{"tab", "semicolon", "bar", "comma", "space"};

// The start of the text, in whole lines, and long enough to reach past any title.
std::string_view sample_of(std::string_view text) {
  constexpr std::size_t kLines = 4000, kBytes = 4 << 20;
  std::size_t end = 0;
  for (std::size_t line = 0; line < kLines && end < std::min(text.size(), kBytes); ++line)
    end = std::min(text.find('\n', end), text.size()) + 1;
  return text.substr(0, std::min(end, 2 * kBytes));
}

bool is_remark(const Record& record) {
  return record.cells[0] == "#" || record.cells[0].starts_with("# ");
}

// Any prose splits at spaces, so there only rows with a number count.
bool could_be_row(const Record& record, char delimiter) {
  if (is_remark(record)) return false;
  if (delimiter == kOneColumn) return record.has_number() || is_no_number(record.cells[0]);
  const bool listed = record.cells[0].ends_with(',') || record.cells[0].ends_with(';');
  return record.cells.size() > 1 && (delimiter != kSpaces || (record.has_number() && !listed));
}

struct DelimiterFit {
  char delimiter = kOneColumn;
  std::size_t rows = 0;  // that have the usual width
  bool has_header = false, only_numbers = true;
};

bool could_be_header(const Record& record, std::size_t width, char delimiter) {
  const std::size_t cells = record.cells.size() - (record.cells[0] == "#" ? 1 : 0);
  const std::size_t slack = delimiter == kSpaces ? 0 : 1;
  return record.used_width() > 1 && cells + slack >= width && cells <= width + slack &&
         !record.has_number();
}

DelimiterFit measure_fit(std::string_view sample, char delimiter) {
  const Grid grid(sample, delimiter);
  const std::size_t width = usual_width(grid);
  DelimiterFit fit{.delimiter = delimiter};
  std::size_t rows_with_numbers = 0;
  bool under_header = false;  // further up, a title with a comma would pass for one
  for (const Record& record : grid.records) {
    const bool is_row = record.cells.size() == width && could_be_row(record, delimiter);
    fit.has_header = fit.has_header || (under_header && is_row);
    under_header = could_be_header(record, width, delimiter) || (under_header && is_remark(record));
    if (!is_row) continue;
    ++fit.rows;
    if (!record.has_number()) continue;
    ++rows_with_numbers;
    fit.only_numbers = fit.only_numbers && std::ranges::all_of(record.cells, is_number);
  }
  if (2 * rows_with_numbers > fit.rows) fit.rows = rows_with_numbers;  // the rest are titles
  return fit;
}

// Every row reads like "12,5" or "10 360", and no header has two names. They are one column if a
// name stands right above them. A remark or a title does not count.
char settle_lone_mark(std::string_view sample, char mark) {
  const Grid grid(sample, mark);
  const ColumnSummary firsts = summary_of(grid.records, 0);
  if (firsts.even && firsts.up == firsts.steps) return mark;
  const auto row = std::ranges::find_if(grid.records, &Record::has_number);
  if (row != grid.records.begin() && !row[-1].is_remark() && row[-1].line + 1 == row->line)
    return kOneColumn;
  if (mark == kSpaces) return mark;
  throw TableError(row->place() + " could be one number with a decimal comma, or two numbers; " +
                   "say --decimal comma or --delimiter comma");
}

char infer_delimiter(std::string_view sample, const TableOptions& options) {
  std::array<DelimiterFit, kDelimiters.size()> fits;
  std::ranges::transform(kDelimiters, fits.begin(), [&](char c) { return measure_fit(sample, c); });
  const std::size_t most_rows = std::ranges::max(fits, {}, &DelimiterFit::rows).rows;
  if (most_rows == 0) return kOneColumn;
  const auto merit = [&](const DelimiterFit& fit) {
    return std::tuple(5 * fit.rows >= 4 * most_rows, fit.has_header,
                      !fit.has_header && fit.only_numbers);
  };
  const DelimiterFit best = std::ranges::max(fits, {}, merit);
  if (best.has_header) return best.delimiter;
  const bool pairs = best.delimiter == kSpaces && usual_width(Grid(sample, kSpaces)) == 2;
  if (pairs && !unit_of(Grid(sample, kOneColumn).records, 0, {}).empty())
    return kOneColumn;  // 9 MB
  if (fits.back().rows < best.rows) return best.delimiter;
  if (best.delimiter == kSpaces) return settle_lone_mark(sample, kSpaces);
  if (best.delimiter != ',') return best.delimiter;
  if (fits.back().rows > best.rows || options.decimal == "comma") return kOneColumn;
  return options.decimal.empty() ? settle_lone_mark(sample, ',') : ',';
}

}  // namespace

void check_limit(std::size_t count, std::size_t limit, std::string_view what) {
  if (count <= limit) return;
  throw TableError("has more than the limit of " + std::to_string(limit) + " " + std::string(what));
}

ColumnSummary summary_of(std::span<const Record> rows, std::size_t column) {
  ColumnSummary summary;
  for (const Record& row : rows) summary.add(number_in(row.cell(column)).value_or(kGap));
  return summary;
}

std::string_view unit_of(std::span<const Record> rows, std::size_t column, const Names& missing) {
  std::string_view first;
  std::size_t values = 0, known = 0, alike = 0;
  for (const Record& row : rows) {
    if (is_no_number(row.cell(column)) || is_absent(row.cell(column), missing)) continue;
    const std::string_view unit = split_quantity(row.cell(column)).unit;
    if (first.empty()) first = unit;
    if (++values > kMaxCategories && first.empty()) break;
    known += is_unit(unit) ? 1 : 0;
    alike += units_in(unit, first) ? 1 : 0;
  }
  return known == values || 4 * alike > 3 * values ? first : std::string_view();
}

std::size_t Record::used_width() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

bool Record::has_number() const { return std::ranges::any_of(cells, is_number); }

bool Record::is_remark() const { return cells[0].starts_with('#') && !is_no_number(cells[0]); }

Grid::Grid(std::string_view text, char letter) : delimiter(letter) {
  std::vector<std::size_t> widths;
  for (CellScanner scanner(text, delimiter); scanner.find_record();) {
    const std::size_t line = scanner.line(), start = cells_.size(),
                      width = widths.empty() ? 0 : widths.back();
    do {
      const std::string_view cell = scanner.take_cell(width);
      // A ditto mark, either as typed or as a spreadsheet escapes it.
      const bool repeats = (cell == "\"" || cell == "\"\"") && cells_.size() - start < width;
      cells_.push_back(repeats ? cells_[cells_.size() - width] : cell);
      check_limit(cells_.size(), kMaxTableCells, "cells; analyse it in parts");
    } while (scanner.take_delimiter());
    // A lone "" stays: it is how a table of one column says that a value is missing.
    const Record record{line, std::span(cells_).subspan(start)};
    if (record.used_width() == 0 && record.cells.size() > 1) {
      cells_.resize(start);
      continue;
    }
    widths.push_back(record.cells.size());
    records.push_back({.line = line});
    check_limit(records.size(), kMaxTableRows, "rows; analyse it in parts");
  }
  for (std::size_t i = 0, start = 0; i < records.size(); start += widths[i++])
    records[i].cells = std::span(cells_).subspan(start, widths[i]);
}

char choose_delimiter(std::string_view text, const TableOptions& options) {
  for (std::size_t i = 0; i < kDelimiterNames.size(); ++i) {
    const bool declared = text.starts_with(std::string("sep=") + kDelimiters[i] + '\n');
    if (options.delimiter.empty() ? declared : options.delimiter == kDelimiterNames[i])
      return kDelimiters[i];
  }
  return infer_delimiter(sample_of(text), options);
}

std::string describe_delimiter(char delimiter) {
  const std::size_t index = std::ranges::find(kDelimiters, delimiter) - kDelimiters.begin();
  if (delimiter == kOneColumn) return "one to a line";
  return "separated by " + std::string(kDelimiterNames[index]) + "s";
}

std::size_t usual_width(const Grid& grid) {
  std::map<std::size_t, std::size_t> rows_by_width;
  std::pair<std::size_t, std::size_t> most{0, 1};
  for (const Record& record : grid.records) {
    const std::size_t width = record.cells.size();
    if (could_be_row(record, width == 1 ? kOneColumn : grid.delimiter))
      most = std::max(most, {++rows_by_width[width], width});
  }
  return most.second;
}

}  // namespace topowatch
