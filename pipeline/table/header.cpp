#include "pipeline/table/header.hpp"

#include <algorithm>
#include <set>

#include "pipeline/table/cell.hpp"
#include "pipeline/table/table.hpp"

namespace topowatch {
namespace {

using Names = std::vector<std::string>;

bool is_bracketed(std::string_view cell) { return cell.starts_with('(') || cell.starts_with('['); }

bool is_unit(std::string_view cell) {
  constexpr std::string_view kUnits =
      "unit units - % s ms us sec min h d yr m cm mm um nm km px g kg mg l ml v mv a ma w kw hz k "
      "c "
      "deg degc degf pa hpa kpa bar mbar db ppm au a.u. counts pixels seconds date utc text";
  return is_bracketed(cell) || is_among(lower_case(cell), kUnits) || cell.starts_with("\u00B0") ||
         cell.starts_with("\u00B5") || cell.find_first_of("/^") != std::string_view::npos;
}

bool holds_units(const Record& record) {
  return 2 * std::count_if(record.cells.begin(), record.cells.end(), is_unit) >
         std::ssize(record.cells);
}

// Where spaces separate the cells, "Time (s)" arrives as two.
Names attach_units(const Names& words) {
  Names names;
  for (const std::string& word : words) {
    if (names.empty() || !is_bracketed(word)) {
      names.push_back(word);
    } else {
      names.back() += " " + word;
    }
  }
  return names;
}

// Or the names hold single spaces, and wider gaps stand between them.
Names split_at_wide_gaps(const Record& record) {
  Names names;
  const char* last_end = nullptr;
  for (const std::string_view word : record.cells) {
    if (last_end != nullptr && word.data() == last_end + 1 && *last_end == ' ') {
      names.back().append(" ").append(cell_text(word));
    } else {
      names.push_back(cell_text(word));
    }
    last_end = word.data() + word.size();
  }
  return names;
}

class HeaderFinder {
 public:
  HeaderFinder(const Grid& grid, const RowShape& shape)
      : records_(grid.records()), shape_(shape), spaced_(grid.delimiter() == kSpaces) {}

  [[nodiscard]] Header at_line(std::size_t line) const {
    if (line == 0) return {.first_row = first_data_row()};
    const auto found = std::find_if(records_.begin(), records_.end(),
                                    [&](const Record& record) { return record.line == line; });
    if (found == records_.end()) {
      throw std::invalid_argument("--header-line: line " + std::to_string(line) + " is empty");
    }
    return header_at(found - records_.begin());
  }

  [[nodiscard]] Header find() const {
    if (shape_.only_text()) {
      for (std::size_t i = 0; i < records_.size(); ++i) {
        if (names_every_column(records_[i])) return header_at(i);
      }
      return {};
    }
    const std::size_t data = first_data_row();
    const auto above = best_names_above(data);
    if (above && records_[*above].cells.size() >= shape_.used_width()) return header_at(*above);
    if (data < records_.size() && is_numbered_header(data)) return header_at(data);
    if (above) return header_at(*above);
    if (data > 0 && data < records_.size()) refuse_near_header(records_[data - 1], records_[data]);
    return {.first_row = data};
  }

 private:
  [[nodiscard]] std::size_t first_data_row() const {
    if (shape_.only_text()) return 0;
    std::size_t row = 0;
    while (row < records_.size() && !shape_.is_data(records_[row])) ++row;
    while (row > 0 && holds_only_gaps(records_[row - 1])) --row;
    return row;
  }

  [[nodiscard]] bool holds_only_gaps(const Record& record) const {
    const RowShape::Match match = shape_.match(record);
    return record.cells.size() == shape_.width() && match.missing > 0 && match.foreign == 0;
  }

  [[nodiscard]] Names names_in(const Record& record) const {
    Record bare = record;  // NumPy and gnuplot put the header into a remark
    if (bare.cells[0] == "#" && bare.cells.size() > shape_.width())
      bare.cells = bare.cells.subspan(1);
    Names names;
    for (const std::string_view cell : bare.cells) names.push_back(cell_text(cell));
    if (names[0].size() > 1 && names[0][0] == '#') names[0] = std::string(trim(names[0]).substr(1));
    names[0] = std::string(trim(names[0]));
    if (spaced_ && names.size() > shape_.width()) names = attach_units(names);
    if (spaced_ && names.size() > shape_.width()) names = split_at_wide_gaps(bare);
    if (spaced_ && names.size() + 1 == shape_.width() && starts_with_date_and_time())
      names.insert(names.begin() + 1, "");
    // R leaves out the name of the row names.
    if (names.size() + 1 == shape_.used_width() && has_row_names()) names.insert(names.begin(), "");
    return names;
  }

  [[nodiscard]] bool starts_with_date_and_time() const {
    const Record& row = records_[records_.size() / 2];
    return is_date(row.cell(0)) && is_date(row.cell(1));
  }

  [[nodiscard]] bool has_row_names() const {
    if (shape_.holds_text(0)) return true;
    const std::size_t middle = records_.size() / 2;
    if (middle + 1 >= records_.size()) return false;
    const auto number = parse_number(records_[middle].cells[0], '.');
    return number && parse_number(records_[middle + 1].cells[0], '.') == *number + 1;
  }

  // A title that a spreadsheet padded with empty cells does not.
  [[nodiscard]] bool names_every_column(const Record& record) const {
    if (record.cells.size() + 1 < shape_.used_width()) return false;
    const Names names = names_in(record);
    if (names.size() < shape_.used_width() || (spaced_ && names.size() > shape_.width()))
      return false;
    std::size_t columns = 0, named = 0;
    for (std::size_t column = shape_.width() > 1 ? 1 : 0; column < shape_.used_width(); ++column) {
      if (!shape_.holds_values(column) && !shape_.holds_text(column)) continue;
      ++columns;
      named += names[column].empty() ? 0 : 1;
    }
    return 2 * named >= columns;
  }

  // Names may have group names or a title above them, and units or a faulty first row below. The
  // line with the most distinct names wins; of equals, the lower, unless it holds units.
  [[nodiscard]] std::optional<std::size_t> best_names_above(std::size_t data) const {
    constexpr std::size_t kReach = 50;
    std::optional<std::size_t> best;
    for (std::size_t i = data; i-- > 0 && data - i <= kReach;) {
      const bool adjoins = best && *best == i + 1 && records_[i].line + 1 == records_[i + 1].line;
      if (best && !adjoins) break;
      if (!names_every_column(records_[i])) continue;
      if (!best || is_better_header(records_[i], records_[*best])) best = i;
    }
    return best;
  }

  [[nodiscard]] bool is_better_header(const Record& upper, const Record& lower) const {
    if (shape_.match(upper).fitting > 0 || (spaced_ && upper.has_number())) return false;
    const auto distinct = [](const Record& record) {
      std::set<std::string_view> names(record.cells.begin(), record.cells.end());
      return names.size() - names.count("");
    };
    if (distinct(upper) != distinct(lower)) return distinct(upper) > distinct(lower) && !spaced_;
    if (shape_.match(lower).fitting > 0) return !spaced_;
    if (shape_.width() == 1) {
      const std::string_view cell = lower.cells[0];
      return resembles_number(cell) || is_number(cell.substr(cell.rfind(' ') + 1));
    }
    return holds_units(lower);
  }

  // pandas names columns 0, 1, 2, ... and leaves the name of the index empty.
  [[nodiscard]] bool is_numbered_header(std::size_t index) const {
    const Record& record = records_[index];
    const auto below = std::span(records_).subspan(index + 1);
    const auto holds_below = [&](auto test) {
      return !below.empty() && std::all_of(below.begin(), below.end(), test);
    };
    if (record.cells[0].empty()) {
      return holds_below([](const Record& row) { return !row.cells[0].empty(); });
    }
    for (std::size_t column = 0; column < record.cells.size(); ++column) {
      if (record.cells[column] != std::to_string(column)) return false;
    }
    return holds_below([](const Record& row) {
      return row.cells[0].find_first_not_of("-0123456789") != std::string_view::npos ||
             row.cells[0].empty();
    });
  }

  // Decimal commas between commas would otherwise pass for a wider table under a title.
  void refuse_near_header(const Record& above, const Record& row) const {
    const bool remark = above.cells[0].starts_with('#');
    if (spaced_ || remark || above.used_width() < 2 || above.has_number()) return;
    throw TableError(above.place() + " has " + std::to_string(above.used_width()) + " names, but " +
                     row.place() + " has " + std::to_string(row.cells.size()) +
                     " cells. If numbers hold commas, save the table with semicolons; if " +
                     above.place() + " is a title, say --header-line 0");
  }

  // A line of units, if only of dashes for none, or a remark. A line with a value is data.
  [[nodiscard]] bool is_subheading(const Record& record) const {
    const RowShape::Match match = shape_.match(record);
    const auto is_dash = [](std::string_view cell) { return cell == "-"; };
    return match.fitting == 0 &&
           ((match.foreign > 0 && shape_.width() > 1) ||
            (match.missing > 0 && std::any_of(record.cells.begin(), record.cells.end(), is_dash)));
  }

  [[nodiscard]] Header header_at(std::size_t index) const {
    Header header{
        .record = records_[index], .names = names_in(records_[index]), .first_row = index + 1};
    while (header.first_row < records_.size() && is_subheading(records_[header.first_row]))
      ++header.first_row;
    return header;
  }

  const std::vector<Record>& records_;
  const RowShape& shape_;
  bool spaced_;
};

}  // namespace

Header find_header(const Grid& grid, const RowShape& shape, std::optional<int> line) {
  const HeaderFinder finder(grid, shape);
  return line ? finder.at_line(*line) : finder.find();
}

}  // namespace topowatch
