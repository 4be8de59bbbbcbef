#pragma once

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <vector>

#include "config/cluster_options.hpp"
#include "config/http_options.hpp"
#include "config/sink_options.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// The message names the file, line and key, and the cure.
struct ConfigError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

struct Config {
  std::filesystem::path state_dir;
  std::optional<HttpOptions> http;
  std::vector<MonitorOptions> sources;
  std::vector<SinkOptions> sinks;
  std::optional<ClusterOptions> cluster;
};

Config load_config(const std::filesystem::path& file);

}  // namespace topowatch
