#pragma once

#include <string>
#include <vector>

#include "pipeline/source/source_options.hpp"

namespace topowatch {

// The inputs of --each. A folder of single pictures is one movie. Any other folder stands for its
// movies, or else for its tables or its subfolders, whichever are more, in natural order.
std::vector<std::string> expand_inputs(const std::vector<std::string>& given,
                                       const SourceOptions& options);

}  // namespace topowatch
