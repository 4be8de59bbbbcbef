#include "pipeline/table/row_shape.hpp"

#include <algorithm>
#include <array>

#include "pipeline/table/cell.hpp"
#include "pipeline/table/delimiter.hpp"
#include "pipeline/table/table.hpp"

namespace topowatch {

RowShape::RowShape(const Grid& grid, std::vector<std::string> missing_codes)
    : missing_codes_(std::move(missing_codes)) {
  const std::size_t width = usual_width(grid);
  if (width > kMaxTableColumns) {
    throw TableError("has more than the limit of " + std::to_string(kMaxTableColumns) +
                     " columns; time must run down the rows");
  }
  std::vector<const Record*> rows;
  for (const Record& record : grid.records()) {
    if (record.cells.size() == width) rows.push_back(&record);
  }
  constexpr std::size_t kSampledRows = 500;
  const std::size_t stride = rows.size() / (2 * kSampledRows) + 1;
  for (std::size_t column = 0; column < width; ++column) {
    std::array<int, 4> votes{};
    for (std::size_t row = rows.size() / 2; row < rows.size(); row += stride) {
      const Kind kind = kind_of(rows[row]->cells[column]);
      if (kind != Kind::empty) ++votes[static_cast<int>(kind)];
    }
    kinds_.push_back(
        static_cast<Kind>(std::max_element(votes.begin(), votes.end()) - votes.begin()));
    if (kinds_.back() != Kind::empty) used_width_ = column + 1;
  }
}

RowShape::Kind RowShape::kind_of(std::string_view cell) const {
  if (is_number(cell)) return Kind::number;
  if (is_no_number(cell) || std::count(missing_codes_.begin(), missing_codes_.end(), cell) > 0) {
    return Kind::empty;
  }
  return is_date(cell) ? Kind::date : Kind::text;
}

bool RowShape::holds_values(std::size_t column) const {
  return column < width() && (kinds_[column] == Kind::number || kinds_[column] == Kind::date);
}

bool RowShape::only_text() const {
  return std::all_of(kinds_.begin(), kinds_.end(),
                     [](Kind kind) { return kind == Kind::empty || kind == Kind::text; });
}

bool RowShape::fits(std::size_t column, std::string_view cell) const {
  const Kind kind = kind_of(cell);
  return !holds_values(column) || kind == kinds_[column] || kind == Kind::empty;
}

RowShape::Match RowShape::match(const Record& record) const {
  Match match;
  for (std::size_t column = 0; column < record.cells.size(); ++column) {
    if (!holds_values(column) || record.cells[column].empty()) continue;
    const Kind kind = kind_of(record.cells[column]);
    ++(kind == kinds_[column] ? match.fitting
       : kind == Kind::empty  ? match.missing
                              : match.foreign);
  }
  return match;
}

bool RowShape::is_data(const Record& record) const {
  if (record.cells.size() < used_width_) return false;
  const Match cells = match(record);
  return cells.foreign == 0 && cells.fitting > 0;
}

}  // namespace topowatch
