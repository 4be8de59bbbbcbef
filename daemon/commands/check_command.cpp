#include <spdlog/spdlog.h>

#include <algorithm>
#include <csignal>
#include <iostream>
#include <memory>

#include "base/text.hpp"
#include "daemon/commands/commands.hpp"
#include "daemon/logging/logging.hpp"
#include "daemon/service/connection_check.hpp"

namespace topowatch {
namespace {

struct CheckArguments {
  std::string config;
  bool connect = false;
  std::string log_level = "info";
};

// One warning for them all, since there may be thousands.
void warn_of_untold_cameras(const DaemonConfig& config) {
  constexpr std::size_t kMostNamed = 20;
  std::string names;
  std::size_t count = 0;
  for (const MonitorOptions& source : config.sources) {
    const auto covers = [&](const SinkOptions& sink) {
      return sink.destination.for_people &&
             AlertFilter{.sources = sink.filter.sources}.passes({.source = source.name});
    };
    if (source.detector.profile != Profile::camera || std::ranges::any_of(config.sinks, covers))
      continue;
    if (++count <= kMostNamed) names += (names.empty() ? "" : ", ") + source.name;
  }
  if (count == 0) return;
  if (count > kMostNamed) names += " and " + count_of(count - kMostNamed, "other");
  spdlog::warn(
      "no sink for people covers {}; add one, such as ntfy or email, or widen its 'sites' or "
      "'sources'",
      names);
}

void check(const CheckArguments& arguments) {
  set_log_level(arguments.log_level);
  const DaemonConfig config(load_config(arguments.config));
  for (const std::string& warning : config.warnings) spdlog::warn(warning);
  warn_of_untold_cameras(config);
  std::cout << arguments.config << " is valid: " << count_of(config.sources.size(), "source")
            << ", " << count_of(config.sinks.size(), "sink") << std::endl;
  if (!arguments.connect) return;

  std::signal(SIGPIPE, SIG_IGN);
  std::size_t failures = 0;
  for (const ConnectionCheck& finding : check_connections(config)) {
    std::cout << (finding.passed ? "ok      " : "FAILED  ") << finding.subject << ": "
              << printable(finding.detail) << std::endl;
    if (!finding.passed) ++failures;
  }
  if (failures > 0) throw std::runtime_error(count_of(failures, "connection") + " failed");
}

}  // namespace

Command check_command() {
  const auto given = std::make_shared<CheckArguments>();
  return {.name = "check",
          .help = "Validate a configuration, and start nothing",
          .arguments = {{.name = "--config",
                         .target = &given->config,
                         .help = "The YAML file",
                         .required = true},
                        {.name = "--connect",
                         .target = &given->connect,
                         .help = "Also try each source and sink, and say what is wrong"},
                        {.name = "--log-level",
                         .target = &given->log_level,
                         .help = "How much to say on standard error",
                         .choices = log_level_names()}},
          .run = [given] { check(*given); }};
}

}  // namespace topowatch
