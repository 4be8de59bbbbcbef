#pragma once

#include <string>
#include <vector>

#include "daemon/commands/analyze_arguments.hpp"

namespace topowatch {

// Before the analysis, which may take long. Throws std::invalid_argument for an output that would
// replace an input, another output or anything but its own kind, and std::runtime_error for one
// that cannot be written.
void check_outputs(const AnalyzeArguments& call, const std::vector<std::string>& inputs);

}  // namespace topowatch
