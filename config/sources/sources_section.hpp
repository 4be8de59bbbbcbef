#pragma once

#include <optional>
#include <vector>

#include "config/setting.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// The sources that are enabled. Relative paths are made absolute.
std::vector<MonitorOptions> read_sources(const Setting& sources,
                                         const std::optional<Setting>& defaults);

// Whether the source has an end: a file, a folder that is not watched, or a finite simulation.
bool is_recording(const SourceOptions& source);

}  // namespace topowatch
