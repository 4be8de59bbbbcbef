#include "analyze/table/column.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace topowatch {
namespace {

// The variance of a product of two such numbers still fits a double.
constexpr double kLargestNumber = 1e60;

// The unit of a column's numbers, and the first row that shows each way of writing them.
struct NumberStyle {
  std::string_view unit;               // of the first cell, in a column such as "9.28 V"
  const Record* point_only = nullptr;  // 1.5
  const Record* comma_only = nullptr;  // 1,5
  const Record* two_way = nullptr;     // 1,500
  double largest_whole = kGap;         // 15, without its sign
};

bool is_missing_code(double number, const Names& codes) {
  return std::ranges::any_of(codes, [&](auto& code) { return parse_number(code, '.') == number; });
}

// Finds how a column writes its numbers, and fills in its kind and levels.
NumberStyle survey_column(const Layout& layout, const Names& missing, Column& column) {
  NumberStyle style{.unit = unit_of(layout.rows, column.index, missing)};
  std::set<std::string_view> numbers, words;
  std::array<std::size_t, 4> counts{};  // of each kind; "<0.1" counts as a number
  for (const Record& row : layout.rows) {
    std::string_view cell = row.cell(column.index);
    if (is_absent(cell, missing)) continue;
    ++column.filled;
    if (column.levels.size() <= kMaxCategories) column.levels.insert(cell);
    if (!style.unit.empty()) cell = split_quantity(cell).number;
    const CellKind kind = kind_of(cell, missing);
    ++counts[static_cast<int>(is_qualified_number(cell) ? CellKind::number : kind)];
    auto& seen = kind == CellKind::number ? numbers : words;
    if (kind != CellKind::empty && seen.size() < kMaxCategories) seen.insert(cell);
    if (kind != CellKind::number) continue;
    const auto point = parse_number(cell, '.'), comma = parse_number(cell, ',');
    const Record*& first = !comma ? style.point_only : !point ? style.comma_only : style.two_way;
    if (point != comma && first == nullptr) first = &row;
    if (point == comma && !is_missing_code(*point, missing))
      style.largest_whole = std::fmax(style.largest_whole, std::abs(*point));
  }
  const auto [empty, numeric, dates, texts] = counts;
  if (numeric + dates + texts == 0) return style;
  column.kind = dates > texts ? CellKind::date : CellKind::text;
  // A column that is mostly one word, such as "ND", is numeric if it has more distinct numbers than
  // words.
  if (numeric >= dates + texts || numbers.size() > words.size()) column.kind = CellKind::number;
  return style;
}

std::string cite_cell(const Record& row, const Column& column) {
  return cite(row.cell(column.index)) + " on " + row.place();
}

// "1,500" may be 1.5 or 1500. If a whole column is like that, the two readings differ by a factor,
// which standardising removes. If it also holds whole numbers, the choice matters, and is asked
// for.
char choose_mark(const NumberStyle& style, const std::set<char>& shown, char delimiter,
                 Column& column) {
  if (style.point_only != nullptr && style.comma_only != nullptr) {
    column.problem = "mixes decimal marks: " + cite_cell(*style.point_only, column) + " and " +
                     cite_cell(*style.comma_only, column) + "; use one of them throughout";
  }
  if (style.point_only != nullptr) return '.';
  if (style.comma_only != nullptr) return ',';
  if (shown.size() == 1) return *shown.begin();
  if (style.two_way == nullptr) return '.';
  const bool has_comma = style.two_way->cell(column.index).find(',') != std::string_view::npos;
  // A whole number beside "1,500" suggests thousands. But writers of decimals often give 0 without
  // any, and in a comma-separated file any small number.
  const double least_doubtful = has_comma || delimiter == ';' ? 0 : delimiter == ',' ? 100 : 1;
  if (style.largest_whole >= least_doubtful) {
    column.problem =
        "holds " + cite_cell(*style.two_way, column) +
        ", which could have decimals or thousands; say --decimal point or --decimal comma";
  }
  return has_comma && delimiter != ',' ? ',' : '.';
}

// Reads the column's numbers, converted to `unit`. Only zero may be written without a unit.
void read_numbers(const Layout& layout, char mark, std::string_view unit, const Names& missing,
                  Column& column) {
  for (const Record& row : layout.rows) {
    const std::string_view cell = row.cell(column.index);
    const Quantity quantity = unit.empty() ? Quantity{cell} : split_quantity(cell);
    std::optional<double> number = parse_number(quantity.number, mark);
    const bool absent =
        number ? is_missing_code(*number, missing) : kind_of(cell, missing) == CellKind::empty;
    if (number && *number != 0 && quantity.unit != unit) {
      const std::optional<double> scale = units_in(quantity.unit, unit);
      number = scale ? std::optional(*number * *scale) : std::nullopt;
    }
    const bool usable = !absent && number && std::abs(*number) <= kLargestNumber;
    column.numbers.push_back(usable ? *number : kGap);
    if (usable || absent || !column.problem.empty()) continue;
    column.problem = "holds " + cite_cell(row, column) +
                     (number         ? ", which is too large"
                      : unit.empty() ? ", which is not a number"
                                     : ", which is not in " + cite(unit) + " like the first") +
                     "; correct it, name it with --missing, or choose other columns with --columns";
    const bool on_top = &row == &layout.rows.front() && !resembles_number(row.cells[0]);
    if (!number && (!column.named || on_top)) {
      column.problem += "; if it is a name, say --header-line " + std::to_string(row.line);
    } else if (!number && has_letter(cell)) {
      column.problem += "; if it is a category, name the column with --categories";
    }
  }
}

const Column* find_column(const std::vector<Column>& columns, std::string_view wanted) {
  Columns alike;
  const std::string lowered = lower_case(trim(wanted));
  for (const Column& column : columns) {
    if (column.name == wanted) return &column;
    if (lower_case(column.name) == lowered) alike.push_back(&column);
  }
  return alike.size() == 1 ? alike[0] : nullptr;
}

}  // namespace

std::vector<Column> read_columns(const Layout& layout, char delimiter,
                                 const TableOptions& options) {
  std::vector<Column> columns;
  std::vector<NumberStyle> styles;
  std::set<std::string> taken;
  std::set<char> shown;  // the decimal marks that some column leaves no doubt of
  for (const std::string& given : layout.names) {
    const std::string name = given.empty() ? "column " + std::to_string(columns.size() + 1) : given;
    columns.push_back({columns.size(), distinct_name(name, taken), !given.empty()});
    styles.push_back(survey_column(layout, options.missing, columns.back()));
    if (columns.back().kind != CellKind::number) continue;
    if (styles.back().point_only != nullptr) shown.insert('.');
    if (styles.back().comma_only != nullptr) shown.insert(',');
  }
  for (Column& column : columns) {
    if (column.kind != CellKind::number) continue;
    const NumberStyle& style = styles[column.index];
    char mark = options.decimal == "comma" ? ',' : '.';
    if (options.decimal.empty()) mark = choose_mark(style, shown, delimiter, column);
    column.decimal_comma = mark == ',';
    read_numbers(layout, mark, style.unit, options.missing, column);
  }
  return columns;
}

Columns find_columns(const std::vector<Column>& columns, std::span<const std::string> wanted,
                     const std::string& flag) {
  Columns found, all;
  for (const Column& column : columns) all.push_back(&column);
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const Column* column = find_column(columns, wanted[i]);
    for (const char* comma : {",", ", "}) {  // the command line cuts "Depth, m" in two
      if (column != nullptr || i + 1 == wanted.size()) break;
      column = find_column(columns, wanted[i] + comma + wanted[i + 1]);
      if (column != nullptr) ++i;
    }
    for (std::size_t number = 1; column == nullptr && number <= all.size(); ++number) {
      if (wanted[i] == std::to_string(number)) column = all[number - 1];
    }
    if (column == nullptr) {
      throw std::invalid_argument(flag + ": there is no column " + cite(wanted[i]) +
                                  "; the table has " + list_names(all, 40));
    }
    if (!contains(found, column)) found.push_back(column);
  }
  return found;
}

std::string distinct_name(std::string name, std::set<std::string>& taken) {
  while (!taken.insert(name).second) name += " (" + std::to_string(taken.size() + 1) + ")";
  return name;
}

bool contains(const Columns& columns, const Column* column) {
  return std::ranges::find(columns, column) != columns.end();
}

std::string list_names(const Columns& columns, std::size_t most) {
  std::string names;
  for (std::size_t i = 0; i < std::min(columns.size(), most); ++i)
    names += (i > 0 ? ", " : "") + cite(columns[i]->name);
  return columns.size() > most ? names + " and more" : names;
}

std::string label_of(const Record& row, const Columns& columns) {
  std::string label;
  for (const Column* column : columns) {
    if (column != columns.front()) label += column->kind == CellKind::date ? " " : "-";
    label += cell_text(row.cell(column->index));
  }
  return label;
}

}  // namespace topowatch
