#pragma once

#include <vector>

#include "analyze/table/column.hpp"

namespace topowatch {

// What each column is for.
struct Roles {
  Columns features;           // at least one
  Columns categories;         // those of the features that are dummy coded
  Columns label;              // several for a year and month, or a date and time
  std::vector<double> times;  // put the rows in order; none unless the label counts time
};

// Throws TableError, or std::invalid_argument if the options name a column that cannot be used.
Roles assign_roles(const Layout& layout, const std::vector<Column>& columns,
                   const TableOptions& options);

}  // namespace topowatch
