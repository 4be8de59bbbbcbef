#pragma once

#include <string>

#include "analyze/table/table.hpp"

namespace topowatch {

// By its name, or else by its first bytes. "-" is a table on standard input. So is a
// NumPy array of one or two axes.
bool is_table(const std::string& input);

// As parse_tables, with the file's name in every message.
std::vector<Table> read_tables(const std::string& input, const TableOptions& options);

}  // namespace topowatch
