#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "pipeline/source/source_options.hpp"

namespace topowatch {

struct CameraRow {
  int line = 0;
  std::string name, site;
  SourceOptions source;
};

struct CameraTableError : std::runtime_error {
  CameraTableError(int at_line, const std::string& problem)
      : std::runtime_error(problem), line(at_line) {}
  int line;
};

// A spreadsheet's cameras, with commas, semicolons or tabs. None without a header that has "url".
// A cell is never taken for a number or a remark, since it may be a password.
std::vector<CameraRow> read_camera_table(const std::string& text);

}  // namespace topowatch
