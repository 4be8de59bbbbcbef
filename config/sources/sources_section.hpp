#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/sources/source_settings.hpp"
#include "config/syntax/setting.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// A source as a report lists it.
struct RosterEntry {
  std::string name, site;  // the site may be empty
  bool enabled = true;
};
using Roster = std::vector<RosterEntry>;

// Needs none of the sources' secrets.
Roster read_roster(const Setting& sources, const std::optional<Setting>& defaults);
// The names of the sources at these sites. Throws std::invalid_argument for a site that has none.
std::vector<std::string> sources_at(const Roster& roster, const std::vector<std::string>& sites);

struct SourceList {
  std::vector<MonitorOptions> enabled;
  Roster roster;
  std::vector<std::string> warnings;
};

// Relative paths are made absolute.
SourceList read_sources(const Setting& sources, const std::optional<Setting>& defaults);

// Those settings of a configured source that can be tried on a recording; none of them is a secret.
// `name` may be empty if the file has a single source, and is then filled in. Throws ConfigError.
SettingLookup load_recording_settings(const std::filesystem::path& file, std::string& name);

// Whether the source has an end: a file, a folder that is not watched, or a finite simulation.
bool is_recording(const SourceOptions& source);

}  // namespace topowatch
