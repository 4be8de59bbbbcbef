#include "analyze/table/grid.hpp"

#include <algorithm>
#include <array>

#include "analyze/table/table.hpp"

namespace topowatch {
namespace {

using Rows = std::span<const Record>;

// Where spaces separate the cells, a name may arrive as several: "Time (s)" by its bracket, and
// "air temp" by the wider gaps that stand between the names.
Names join_words(std::span<const std::string_view> words, bool at_single_spaces) {
  Names names{cell_text(words[0])};
  for (std::size_t i = 1; i < words.size(); ++i) {
    const bool near = words[i].data() == words[i - 1].end() + 1 && *words[i - 1].end() == ' ';
    const bool joins = at_single_spaces ? near : is_bracketed(words[i]);
    (joins ? names.back().append(" ") : names.emplace_back()).append(cell_text(words[i]));
  }
  return names;
}

bool has_row_names(const RowShape& shape) {
  const Rows lower = std::span(shape.records).subspan(shape.records.size() / 2);
  return shape.holds_text(0) || (lower.size() > 1 && summary_of(lower.first(2), 0).first_step == 1);
}

// pandas names columns 0, 1, 2, ... and leaves the name of the index empty.
bool is_from_pandas(const Record& first, Rows below) {
  if (first.cells[0].empty())
    return std::ranges::none_of(below, [](const Record& row) { return row.cells[0].empty(); });
  for (std::size_t column = 0; column < first.cells.size(); ++column) {
    if (first.cells[column] != std::to_string(column)) return false;
  }
  return std::ranges::none_of(below, [](const Record& row) {
    return !row.cells[0].empty() &&
           row.cells[0].find_first_not_of("-0123456789") == std::string::npos;
  });
}

// Whether the row's numbers rise or fall by one, as a header of years does.
bool counts_along(const Record& row) {
  ColumnSummary along;
  for (const std::string_view cell : row.cells) {
    if (const auto number = number_in(cell)) along.add(*number);
  }
  return along.even && std::abs(along.first_step) == 1 && along.last == std::round(along.last);
}

// Whether each number of the first row is far from those below it. If that row also holds a word,
// it is enough to be the column's only whole number.
bool numbers_stand_apart(const Record& first, Rows below, bool has_word) {
  std::set<double> numbers;
  for (std::size_t column = 0; column < first.cells.size(); ++column) {
    const auto number = number_in(first.cells[column]);
    if (!number) continue;
    const auto is_whole = [&](const Record& row) {
      return row.cell(column).find_first_of(".,") == std::string::npos &&
             is_number(row.cell(column));
    };
    const bool only_whole = has_word && is_whole(first) && std::ranges::none_of(below, is_whole);
    if (!numbers.insert(*number).second ||
        !(only_whole || summary_of(below, column).is_far(*number)))
      return false;
  }
  return numbers.size() >= (has_word ? 1U : 2U);
}

}  // namespace

RowShape::RowShape(const Grid& grid, Names codes)
    : records(grid.records),
      missing_codes(std::move(codes)),
      spaced(grid.delimiter == kSpaces),
      width(usual_width(grid)) {
  check_limit(width, kMaxTableColumns, "columns; time must run down the rows");
  std::vector<const Record*> rows;
  for (const Record& record : records) {
    if (record.cells.size() == width) rows.push_back(&record);
  }
  for (const Record& record : std::span(records).subspan(records.size() / 2))
    widest = std::max({widest, width, record.cells.size()});
  constexpr std::size_t kSampledRows = 500;
  const std::size_t stride = rows.size() / (2 * kSampledRows) + 1;
  for (std::size_t column = 0; column < width; ++column) {
    units.push_back(
        unit_of(std::span(records).last(std::min(kSampledRows, (records.size() + 1) / 2)), column,
                missing_codes));
    std::array<int, 4> votes{};
    for (std::size_t row = rows.size() / 2; row < rows.size(); row += stride) {
      const CellKind kind = kind_in(column, rows[row]->cells[column]);
      if (kind != CellKind::empty) ++votes[static_cast<int>(kind)];
      if (kind == CellKind::text && column == 0) row_names.insert(pattern_of(rows[row]->cells[0]));
    }
    kinds.push_back(static_cast<CellKind>(std::ranges::max_element(votes) - votes.begin()));
    if (kinds.back() == CellKind::empty) continue;
    used_width = column + 1;
    ++filled_columns;
    only_text = only_text && holds_text(column);
  }
}

CellKind RowShape::kind_in(std::size_t column, std::string_view cell) const {
  const bool measured = !units[column].empty() && !split_quantity(cell).unit.empty();
  return measured ? CellKind::number : kind_of(cell, missing_codes);
}

bool RowShape::holds_values(std::size_t column) const {
  return column < width && (kinds[column] == CellKind::number || kinds[column] == CellKind::date);
}

RowShape::Match RowShape::match(const Record& record) const {
  Match match;
  for (std::size_t column = 0; column < record.cells.size(); ++column) {
    if (!holds_values(column) || record.cells[column].empty()) continue;
    const CellKind kind = kind_in(column, record.cells[column]);
    std::size_t& other = kind == CellKind::empty ? match.missing : match.foreign;
    ++(kind == kinds[column] ? match.fitting : other);
  }
  return match;
}

bool RowShape::is_data(const Record& record) const {
  const Match cells = match(record);
  return record.cells.size() >= used_width && cells.foreign == 0 && cells.fitting > 0;
}

RowShape::LineKind RowShape::classify(const Record& record) const {
  if (record.is_remark()) return LineKind::words;
  const std::string_view first = record.cells[0];
  const Match cells = match(record);
  if (holds_values(0) && kind_in(0, first) == kinds[0]) return LineKind::row;
  if (cells.foreign == 0 && cells.fitting + cells.missing > 0)
    return holds_text(0) && is_number(first) ? LineKind::either : LineKind::row;
  if (resembles_number(first) && std::ranges::none_of(record.cells, has_letter))
    return LineKind::row;
  if (cells.fitting > 0 || (holds_text(0) && row_names.contains(pattern_of(first))))
    return LineKind::either;
  std::size_t numeric = 0;  // such as "3.2 V", or "450nm"
  for (std::size_t column = 0; column < record.cells.size(); ++column) {
    const std::string_view cell = record.cells[column];
    if (!holds_values(column) || is_unit(cell)) continue;
    if (is_qualified_number(cell)) return LineKind::either;
    const bool ends_with_number = width == 1 && is_number(cell.substr(cell.rfind(' ') + 1));
    numeric += resembles_number(cell) || ends_with_number ? 1 : 0;
  }
  return numeric > 0 && numeric >= cells.foreign ? LineKind::either : LineKind::words;
}

Names read_names(const Record& record, const RowShape& shape) {
  // NumPy and gnuplot put the header into a remark.
  const auto words =
      record.cells.subspan(record.cells[0] == "#" && record.cells.size() > shape.width ? 1 : 0);
  Names names(words.size());
  std::ranges::transform(words, names.begin(), cell_text);
  if (shape.spaced && names.size() > shape.width) names = join_words(words, false);
  if (shape.spaced && names.size() > shape.width) names = join_words(words, true);
  if (names[0].size() > 1 && names[0][0] == '#') names[0].erase(0, 1);
  names[0] = std::string(trim(names[0]));
  const bool date_and_time =
      shape.width > 1 && shape.kinds[0] == CellKind::date && shape.kinds[1] == CellKind::date;
  if (shape.spaced && names.size() + 1 == shape.width && date_and_time)
    names.insert(names.begin() + 1, "");
  // R leaves out the name of the row names.
  if (names.size() + 1 == shape.used_width && has_row_names(shape)) names.insert(names.begin(), "");
  return names;
}

bool names_every_column(const Record& record, const RowShape& shape) {
  if (record.cells.size() + 1 < shape.used_width) return false;
  const Names names = read_names(record, shape);
  if (names.size() < shape.used_width || (shape.spaced && names.size() > shape.width)) return false;
  int more_named = 0;
  for (std::size_t column = shape.width > 1 ? 1 : 0; column < shape.used_width; ++column) {
    if (shape.kinds[column] != CellKind::empty) more_named += names[column].empty() ? -1 : 1;
  }
  return more_named >= 0;
}

// There are three signs of a header: a word unlike those below it, numbers unlike those below them,
// and numbers that count along the line. With two it is a header, and with one the user is asked.
bool starts_with_numeric_header(Rows rows, const RowShape& shape) {
  constexpr std::size_t kFewestRows = 8, kComparedRows = 1000;
  if (rows.size() < 2) return false;
  const Record& first = rows[0];
  if (is_from_pandas(first, rows.subspan(1))) return true;
  if (rows.size() < kFewestRows) return false;
  const Rows below = rows.subspan(1, std::min(rows.size() - 1, kComparedRows));

  bool has_word = false, word_apart = false;
  for (std::size_t column = 0; column < shape.width; ++column) {
    if (read_date(first.cell(column))) return false;
    if (has_word || !shape.holds_text(column) || !has_letter(first.cell(column))) continue;
    std::set<std::string> patterns;
    for (const Record& row : below) patterns.insert(pattern_of(row.cell(column)));
    if (patterns.contains(pattern_of(first.cell(column)))) return false;
    has_word = true;
    word_apart = column == 0 && 2 * patterns.size() <= below.size();
  }
  const bool apart = numbers_stand_apart(first, below, has_word);
  const bool counting =
      (has_word || apart) && counts_along(first) && std::ranges::none_of(below, counts_along);
  if (const int signs = int{word_apart} + int{apart} + int{counting}; signs != 1) return signs > 1;
  throw TableError(first.place() + " is unlike the rows below it, and could be names or data; " +
                   "say --header-line " + std::to_string(first.line) +
                   " if it is the header, or --header-line 0 if there is none");
}

}  // namespace topowatch
