#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <memory>

#include "daemon/commands/command_line.hpp"
#include "daemon/logging.hpp"
#include "daemon/service/service.hpp"

namespace topowatch {
namespace {

struct RunArguments {
  std::string config;
  bool once = false;
  std::string log_level = "info";
};

// Each camera takes a socket or more, and the usual soft limit is 1024.
void raise_open_file_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void run(const RunArguments& arguments) {
  if (arguments.once && arguments.config.empty()) {
    throw std::invalid_argument("--once needs --config, since the built-in source never ends");
  }
  set_log_level(arguments.log_level);
  raise_open_file_limit();
  const auto load = [&] {
    DaemonConfig config(arguments.config.empty() ? embedded_config()
                                                 : load_config(arguments.config));
    for (const std::string& warning : config.warnings) spdlog::warn(warning);
    return config;
  };
  run_service({.load = load, .once = arguments.once});
}

}  // namespace

Command run_command() {
  const auto given = std::make_shared<RunArguments>();
  return {.name = "run",
          .help = "Watch the configured sources, and log and deliver their alerts",
          .arguments = {{"--config", &given->config,
                         "The YAML file; without one, a simulated source is watched"},
                        {"--once", &given->once, "End when the recordings have ended"},
                        {"--log-level", &given->log_level, "How much to say on standard error",
                         one_of(kLogLevelNames)}},
          .run = [given] { run(*given); }};
}

}  // namespace topowatch
