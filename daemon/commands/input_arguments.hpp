#pragma once

#include <vector>

#include "daemon/commands/command_line.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

// INPUT, and the flags that say how to read it, followed by the command's own arguments.
std::vector<Argument> input_arguments(SourceOptions& source, const std::vector<Argument>& others);

}  // namespace topowatch
