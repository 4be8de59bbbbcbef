#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/table/grid.hpp"
#include "pipeline/table/row_shape.hpp"

namespace topowatch {

struct Header {
  std::optional<Record> record;
  std::vector<std::string> names;  // none without a record
  std::size_t first_row = 0;       // the record with which the data begin
};

// `line` is as TableOptions::header_line. Throws TableError.
Header find_header(const Grid& grid, const RowShape& shape, std::optional<int> line);

}  // namespace topowatch
