#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/connections/connection_settings.hpp"
#include "config/http_section.hpp"
#include "config/retention_options.hpp"
#include "config/sources/sources_section.hpp"
#include "config/syntax/setting.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

struct Config {
  std::filesystem::path state_dir;
  int threads = 0;  // that analyse frames; 0: one per core
  RetentionOptions retention;
  std::optional<HttpOptions> http;
  std::vector<MonitorOptions> sources;
  Roster roster;                         // also has the sources that are not enabled
  std::optional<Setting> sinks_section;  // unread, since each type of sink reads its own settings
  std::optional<ClusterOptions> cluster;
  std::vector<std::string> warnings;  // of what had to be assumed
};

// Throws ConfigError.
Config load_config(const std::filesystem::path& file);
// The live simulated source, with the page on loopback.
Config embedded_config();

struct StatePlace {
  std::filesystem::path state_dir;
  bool clustered = false;
};

// Reads no other setting, so it needs none of the file's secrets. Throws ConfigError.
StatePlace load_state_place(const std::filesystem::path& file);
// The same for the sources' names and sites.
Roster load_roster(const std::filesystem::path& file);
// The same for the page's address and tokens. Also throws if the file has no http section.
HttpOptions load_http(const std::filesystem::path& file);

}  // namespace topowatch
