#include <poll.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <deque>
#include <iostream>
#include <memory>
#include <nlohmann/json.hpp>

#include "base/clock.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "config/config.hpp"
#include "core/detector/interface/change.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"
#include "daemon/store/alerts/log_files.hpp"

namespace topowatch {
namespace {

namespace fs = std::filesystem;

constexpr int kFollowMilliseconds = 200;

struct AlertsArguments {
  std::string config, state_dir, since, until, site;
  AlertFilter filter;
  std::optional<int> last;
  bool follow = false;
  bool json = false;
  bool local = false;
  bool no_routine = false;
};

StatePlace find_state(const AlertsArguments& arguments) {
  if (!arguments.config.empty() && !arguments.state_dir.empty()) {
    throw std::invalid_argument("give --config or --state-dir, not both");
  }
  if (!arguments.config.empty()) return load_state_place(arguments.config);
  std::error_code unreadable;
  fs::path folder = arguments.state_dir;
  if (folder.empty()) {
    folder = fs::exists(current_log_path("state"), unreadable) ? "state" : "/var/lib/topowatch";
  }
  return {folder, fs::exists(current_log_path(site_folder(folder)), unreadable)};
}

fs::path find_log(const AlertsArguments& arguments) {
  const StatePlace place = find_state(arguments);
  fs::path folder =
      place.clustered && !arguments.local ? site_folder(place.state_dir) : place.state_dir;
  std::error_code error;
  const bool present = fs::exists(current_log_path(folder), error);
  if (error) {
    throw std::runtime_error(
        fmt::format("cannot read {}: {}; try sudo", folder.string(), error.message()));
  }
  if (!present && !arguments.follow) {
    throw std::runtime_error("no alert log in " + folder.string() +
                             "; name the daemon's --config or --state-dir");
  }
  if (!present) spdlog::warn("no alert log in {} yet; waiting for one", folder.string());
  return folder;
}

std::string table_row(const Alert& alert) {
  const std::string place = alert.source + (alert.zone.empty() ? "" : "/" + alert.zone);
  return printable(fmt::format("{:24}  {:16}  {:15}  {:>8}  {}",
                               alert.time != WallTime{} ? format_local_timestamp(alert.time) : "-",
                               place, alert.kind.empty() ? alert.type : alert.kind,
                               alert.frame ? std::to_string(*alert.frame) : "-", alert.summary));
}

// False once no one reads the output, as after `| head`.
bool wait_for_more() {
  pollfd output{.fd = STDOUT_FILENO};
  return std::cout.flush() && ::poll(&output, 1, kFollowMilliseconds) <= 0;
}

void list_alerts(const AlertsArguments& arguments) {
  AlertFilter filter = arguments.filter;
  if (arguments.no_routine) filter.routine = false;
  filter.since = read_time("--since", arguments.since);
  filter.until = read_time("--until", arguments.until);
  const fs::path folder = find_log(arguments);
  std::deque<std::string> latest;
  std::optional<int> last = arguments.last;
  const AlertVisitor list = [&](const Alert& alert) {
    if (!filter.passes(alert)) return;
    if (!arguments.site.empty() && nlohmann::json::parse(alert.line)["site"] != arguments.site)
      return;
    std::string row = (arguments.json ? alert.line : table_row(alert)) + '\n';
    if (!last) std::cout << row;
    if (last) latest.push_back(std::move(row));
    if (std::ssize(latest) > last.value_or(0)) latest.pop_front();
  };

  LogPosition position = visit_log(folder, {}, list);
  for (const std::string& kept : latest) std::cout << kept;
  latest.clear();
  last.reset();
  while (arguments.follow && wait_for_more()) {
    if (const LogSpan span = log_span(folder); span.end < position) position = span.begin;
    position = visit_log(folder, {.begin = position}, list);
  }
}

}  // namespace

Command alerts_command() {
  const auto given = std::make_shared<AlertsArguments>();
  return {.name = "alerts",
          .help = "List or follow the alert log",
          .arguments =
              {{"--config", &given->config, "The daemon's YAML file"},
               {"--state-dir", &given->state_dir,
                "Or its state folder; without either, ./state or /var/lib/topowatch"},
               {"--source", &given->filter.sources, "Only of these sources"},
               {"--site", &given->site, "Only of this site"},
               {"--type", &given->filter.types, "Only of these types", one_of(kAlertTypes)},
               {"--kind", &given->filter.kinds, "Only changes of these kinds",
                one_of(kChangeKindNames)},
               {"--no-routine", &given->no_routine, "Leave out routine changes, such as nightfall"},
               {"--since", &given->since,
                "From this time (2026-12-21T07:15, local unless it has a zone) or age (2h)"},
               {"--until", &given->until, "Before this time or age"},
               {"--last", &given->last, "Only the latest so many", in_range(0, 1e9)},
               {"--follow", &given->follow, "Go on printing new alerts"},
               {"--local", &given->local, "In a cluster, only the alerts that this worker raised"},
               {"--json", &given->json, "The log's own lines"}},
          .run = [given] { list_alerts(*given); }};
}

}  // namespace topowatch
