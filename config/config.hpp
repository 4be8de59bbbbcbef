#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "config/cluster_options.hpp"
#include "config/http_options.hpp"
#include "config/setting.hpp"
#include "config/sink_options.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

struct Config {
  std::filesystem::path state_dir;
  std::optional<HttpOptions> http;
  std::vector<MonitorOptions> sources;
  std::vector<SinkOptions> sinks;
  std::optional<ClusterOptions> cluster;
};

Config load_config(const std::filesystem::path& file);

}  // namespace topowatch
