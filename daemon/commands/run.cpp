// The commands `run` and `check`, which reads the same configuration and starts nothing.

#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <functional>
#include <iostream>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "base/clock.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "daemon/cluster/cluster.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/service/service.hpp"
#include "daemon/sinks/sinks.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostAtOnce = 32;

struct DaemonArguments {
  std::string config;
  std::string log_level = "info";
  bool once = false;     // of run
  bool connect = false;  // of check
};

Argument log_level_argument(DaemonArguments& given) {
  return {"--log-level", &given.log_level, "How much to say on standard error",
          one_of({"error", "warning", "info", "debug", "trace"})};
}

DaemonConfig with_warnings_logged(Config read) {
  DaemonConfig config(std::move(read));
  for (const std::string& warning : config.warnings) spdlog::warn(warning);
  return config;
}

// Each camera takes a socket or more, and the usual soft limit is 1024.
void raise_open_file_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void run(const DaemonArguments& given) {
  if (given.once && given.config.empty())
    throw std::invalid_argument("--once needs --config, since the built-in source never ends");
  spdlog::set_level(spdlog::level::from_str(given.log_level));
  raise_open_file_limit();
  const auto load = [&] {
    return with_warnings_logged(given.config.empty() ? embedded_config()
                                                     : load_config(given.config));
  };
  run_service(load, given.once);
}

std::string check_source(SourceOptions options) {
  if (const auto pieces = list_pieces(options); !pieces.empty()) options.url = pieces.front();
  // A watched folder waits for its first frame without end; the others have time-outs of their own.
  std::stop_source patience;
  const std::jthread timer([&](const std::stop_token& done) {
    if (options.watch && pause_for(std::chrono::seconds(2), done)) patience.request_stop();
  });
  const std::unique_ptr<FrameSource> source = open_source(options, patience.get_token());
  if (!source->advance()) {
    if (patience.stop_requested()) return "waiting for its first frame";
    throw InputError("it opens, but gives no frame");
  }
  Image frame;
  source->read(frame);
  const SourceInfo& info = source->info();
  std::string found =
      fmt::format("{}, {} x {}, {} bits", info.format, frame.width, frame.height, info.bits);
  for (const std::string& note : info.notes) found.append("; ").append(note);
  return found;
}

struct ConnectionCheck {
  std::string subject;                   // such as "source gate"
  std::function<std::string()> attempt;  // says what it reached, or throws what is wrong
  bool passed = false;
  std::string detail;

  void run() {
    try {
      detail = scrub(attempt());
      passed = true;
    } catch (const std::exception& error) {
      detail = scrub(error.what());
    }
  }
};

// Reads a frame from each source and contacts each sink, several at a time. Sends no alert, and
// leaves the state folder alone.
std::vector<ConnectionCheck> check_connections(const DaemonConfig& config) {
  std::vector<ConnectionCheck> checks;
  checks.reserve(config.sources.size() + config.sinks.size());
  for (const MonitorOptions& source : config.sources) {
    checks.push_back({"source " + source.name, [&] { return check_source(source.source); }});
  }
  for (const SinkOptions& sink : config.sinks) {
    checks.push_back(
        {"sink " + sink.name, [&] { return sink.destination.open({sink.name})->check(); }});
  }
  if (config.cluster) checks.push_back({"cluster", [&] { return check_cluster(*config.cluster); }});
  {
    ThreadPool pool(std::clamp<std::size_t>(checks.size(), 1, kMostAtOnce));
    for (ConnectionCheck& check : checks) pool.post([&check] { check.run(); });
  }
  return checks;
}

// One warning for them all, since there may be thousands.
void warn_of_cameras_without_notifier(const DaemonConfig& config) {
  constexpr std::size_t kMostNamed = 20;
  std::vector<std::string> names;
  for (const MonitorOptions& source : config.sources) {
    const auto covers = [&](const SinkOptions& sink) {
      return sink.destination.for_people && sink.filter.passes_source(source.name);
    };
    if (source.detector.profile == Profile::camera && std::ranges::none_of(config.sinks, covers))
      names.push_back(source.name);
  }
  if (names.empty()) return;
  const std::size_t others = names.size() - std::min(names.size(), kMostNamed);
  names.resize(names.size() - others);
  spdlog::warn(
      "no sink for people covers {}; add one, such as ntfy or email, or widen its 'sites' or "
      "'sources'",
      joined(names, ", ") + (others > 0 ? " and " + count_of(others, "other") : ""));
}

void check(const DaemonArguments& arguments) {
  spdlog::set_level(spdlog::level::from_str(arguments.log_level));
  const DaemonConfig config = with_warnings_logged(load_config(arguments.config));
  warn_of_cameras_without_notifier(config);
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

Command run_command() {
  const auto given = std::make_shared<DaemonArguments>();
  return {.name = "run",
          .help = "Watch the configured sources, and log and deliver their alerts",
          .arguments = {{"--config", &given->config,
                         "The YAML file; without one, a simulated source is watched"},
                        {"--once", &given->once, "End when the recordings have ended"},
                        log_level_argument(*given)},
          .run = [given] { run(*given); }};
}

Command check_command() {
  const auto given = std::make_shared<DaemonArguments>();
  return {.name = "check",
          .help = "Validate a configuration, and start nothing",
          .arguments = {required({"--config", &given->config, "The YAML file"}),
                        {"--connect", &given->connect,
                         "Also try each source and sink, and say what is wrong"},
                        log_level_argument(*given)},
          .run = [given] { check(*given); }};
}

}  // namespace topowatch
