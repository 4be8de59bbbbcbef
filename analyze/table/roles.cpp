#include "analyze/table/column.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace topowatch {
namespace {

constexpr std::string_view kYearNames = "year yr yy yyyy jahr année annee año";
constexpr std::string_view kCalendarNames = "month day week quarter doy hour minute monat tag mois";
constexpr std::string_view kShortCalendarNames = "mm mo mon dd dy hh hr mn min ss";
constexpr std::string_view kTimeNames =
    "time t date datetime timestamp ts epoch elapsed second seconds sec minutes hours days years "
    "mjd jd datum zeit temps fecha last";
constexpr std::string_view kIndexNames =
    "index idx frame slice row id no nr n # step sample obs observation iteration unnamed";

// How well a column would label the rows, the best last. Only a `none` is a feature by default.
enum class LabelKind { none, remark, calendar_part, identifier, counter, index, time, date };

std::string first_word(const Column& column) {
  return lower_case(column.name.substr(0, column.name.find_first_of(" _([.:/,")));
}

// A name alone is not enough: "T" may be a temperature, and "time" a reaction time.
LabelKind label_kind_of_numbers(const Column& column) {
  const ColumnSummary steps(column.numbers);
  const std::size_t onward = std::max(steps.up, steps.down);
  const bool one_way = std::min(steps.up, steps.down) == 0 && onward > 1;
  const bool ordered = one_way || (onward > 0 && 10 * onward >= 9 * steps.steps);
  const std::string word = first_word(column);
  if (is_among(lower_case(column.name), kYearNames)) return LabelKind::time;
  if (ordered && (is_among(word, kYearNames) || is_among(word, kTimeNames))) return LabelKind::time;
  if (is_among(lower_case(column.name), kCalendarNames))
    return one_way && onward == steps.steps ? LabelKind::time : LabelKind::calendar_part;
  if (ordered && is_among(word, kIndexNames)) return LabelKind::index;
  if (!one_way || onward < steps.steps) return LabelKind::none;
  constexpr std::size_t kBeyondChance = 9;
  const bool counts = (column.index == 0 || steps.whole) && steps.steps >= kBeyondChance;
  return steps.even || counts ? LabelKind::counter : LabelKind::none;
}

LabelKind label_kind_of(const Column& column, std::size_t rows) {
  // A column with the same time in every row, such as the start of a query, is no time axis.
  const bool fixed = column.levels.size() == 1 && column.levels.begin()->find(':') < SIZE_MAX;
  if (column.kind == CellKind::date) return fixed ? LabelKind::remark : LabelKind::date;
  if (column.kind == CellKind::number) return label_kind_of_numbers(column);
  if (column.kind == CellKind::empty) return LabelKind::remark;
  if (is_among(lower_case(column.name), kCalendarNames)) return LabelKind::calendar_part;
  if (column.levels.size() > std::clamp<std::size_t>(rows / 2, 2, kMaxCategories))
    return is_among(first_word(column), kTimeNames) ? LabelKind::time : LabelKind::identifier;
  return column.levels.size() < 2 || 2 * column.filled < rows ? LabelKind::remark : LabelKind::none;
}

// "mm" may be rainfall and "min" a minimum. They count as parts of a date only where they follow a
// year or another part of one.
std::vector<LabelKind> label_kinds_of(const std::vector<Column>& columns, std::size_t rows) {
  std::vector<LabelKind> kinds(columns.size());
  for (const Column& column : columns) kinds[column.index] = label_kind_of(column, rows);
  for (std::size_t i = 1; i < columns.size(); ++i) {
    const std::string before = lower_case(columns[i - 1].name), name = lower_case(columns[i].name);
    const bool after_year = is_among(before, kYearNames);
    const bool after_part = kinds[i - 1] == LabelKind::calendar_part;
    const bool follows = after_year
                             ? name.starts_with('m') && name != "min"
                             : after_part && (!name.starts_with('m') || before.starts_with('h'));
    if (!follows || !is_among(name, kShortCalendarNames)) continue;
    const auto fits = [&](double v) {
      return v == std::round(v) && v >= 0 && v <= (after_year ? 12 : 60);
    };
    if (std::ranges::all_of(columns[i].numbers, fits)) kinds[i] = LabelKind::calendar_part;
  }
  return kinds;
}

Columns default_features(const std::vector<Column>& columns, const std::vector<LabelKind>& kinds,
                         const Roles& roles) {
  Columns features;
  for (const Column& column : columns) {
    const bool wanted =
        kinds[column.index] == LabelKind::none || contains(roles.categories, &column);
    if (wanted && !contains(roles.label, &column)) features.push_back(&column);
  }
  if (!features.empty()) return features;
  // If no other column is left, the last one is the data, even if it looks like a counter.
  const auto named =
      std::find_if(columns.rbegin(), columns.rend(), [](auto& c) { return c.named; });
  const bool padded = columns.back().kind == CellKind::empty && named != columns.rend();
  const Column& last = padded ? *named : columns.back();
  if (last.kind == CellKind::number && !contains(roles.label, &last)) return {&last};
  throw TableError("holds no column of numbers or categories; check the separator (--delimiter)");
}

Columns default_label(const std::vector<Column>& columns, std::vector<LabelKind> kinds,
                      const Columns& features) {
  for (const Column* feature : features) kinds[feature->index] = LabelKind::none;
  const std::size_t best = std::ranges::max_element(kinds) - kinds.begin();
  if (kinds[best] <= LabelKind::calendar_part) return {};
  Columns label{&columns[best]};
  for (std::size_t next = best + 1; next < columns.size(); ++next) {
    const bool clock = kinds[next] == LabelKind::date && next == best + 1;
    if (kinds[best] < LabelKind::time || !(clock || kinds[next] == LabelKind::calendar_part)) break;
    label.push_back(&columns[next]);
  }
  return label;
}

// Each row's time. Dates are read in the order of day, month and year by which time runs backwards
// least often. A clock without a date goes on past midnight. Labels that are no dates count as they
// first appear.
std::vector<double> times_of(const Layout& layout, const Columns& label) {
  if (label.size() == 1 && label[0]->kind == CellKind::number) return label[0]->numbers;
  std::vector<double> best;
  std::size_t fewest_turns = SIZE_MAX;
  for (const char* order : {"ymd", "dmy", "mdy"}) {
    std::vector<double> times;
    std::map<std::string, double> ranks;
    for (const Record& row : layout.rows) {
      const std::string text = label_of(row, label);
      const std::optional<double> time = is_absent(text) ? kGap : read_date(text, order);
      times.push_back(time ? *time : ranks.emplace(text, ranks.size()).first->second);
    }
    const ColumnSummary steps(times);
    if (std::min(steps.up, steps.down) >= fewest_turns) continue;
    best = std::move(times);
    if ((fewest_turns = std::min(steps.up, steps.down)) == 0) break;
  }
  const bool wraps = std::ranges::adjacent_find(
                         best, [](double a, double b) { return a - b > 43200; }) != best.end();
  if (!wraps || ColumnSummary(best).high >= 86400) return best;
  for (const double first = best[0]; double& time : best) time += time < first - 60 ? 86400 : 0;
  return best;
}

}  // namespace

Roles assign_roles(const Layout& layout, const std::vector<Column>& columns,
                   const TableOptions& options) {
  const std::vector<LabelKind> kinds = label_kinds_of(columns, layout.rows.size());
  Roles roles{.features = find_columns(columns, options.columns, "--columns"),
              .categories = find_columns(columns, options.categories, "--categories")};
  if (!options.label.empty() && options.label != "none")
    roles.label = find_columns(columns, {&options.label, 1}, "--label");
  if (roles.features.empty()) roles.features = default_features(columns, kinds, roles);
  if (options.label.empty()) roles.label = default_label(columns, kinds, roles.features);
  const Columns named = std::exchange(roles.categories, {});
  for (const Column* feature : roles.features) {
    if (feature->kind == CellKind::empty)
      throw TableError("column " + cite(feature->name) + " holds no values");
    if (feature->kind != CellKind::number || contains(named, feature))
      roles.categories.push_back(feature);
  }
  if (!roles.label.empty() &&
      (kinds[roles.label[0]->index] >= LabelKind::counter || !options.label.empty()))
    roles.times = times_of(layout, roles.label);
  return roles;
}

}  // namespace topowatch
