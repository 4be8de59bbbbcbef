#include <spdlog/spdlog.h>

#include <iostream>
#include <memory>

#include "base/text_file.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"
#include "daemon/site/history/site_report.hpp"

namespace topowatch {
namespace {

struct ReportArguments {
  std::string config, state_dir, since, until, csv, html;
  std::vector<std::string> sites;
  bool json = false;
};

void write_site_report(const ReportArguments& given) {
  refuse_other_kind("--csv", given.csv, ".csv");
  refuse_other_kind("--html", given.html, ".htm");
  const WallTime now = wall_time();
  ReportRequest request{load_state_place(given.config), load_roster(given.config), given.sites,
                        read_time("--since", given.since, now),
                        read_time("--until", given.until, now).value_or(now)};
  if (!given.state_dir.empty()) request.place.state_dir = given.state_dir;
  if (!std::filesystem::exists(request.place.state_dir)) {
    spdlog::warn(
        "no daemon has used {}, so all is unwatched; under systemd, add --state-dir "
        "/var/lib/topowatch",
        request.place.state_dir.string());
  }
  const SiteReport report = make_report(request);
  if (!given.csv.empty()) write_text_file(given.csv, report_csv(report));
  if (!given.html.empty()) write_text_file(given.html, report_html(report));
  if (given.json) std::cout << report_json(report);
  if (!given.json && given.csv.empty() && given.html.empty()) std::cout << report_text(report);
}

}  // namespace

Command report_command() {
  const auto given = std::make_shared<ReportArguments>();
  const auto add_site = [given](const std::string& site) { given->sites.push_back(site); };
  return {.name = "report",
          .help = "Say for how long each camera was healthy, faulty, lost and unwatched",
          .arguments = {required({"--config", &given->config, "The daemon's YAML file"}),
                        {"--state-dir", &given->state_dir,
                         "Its state folder, if the file does not tell"},
                        {"--site", Argument::Reader{add_site, "TEXT", true},
                         "Only the cameras of this site"},
                        {"--since", &given->since,
                         "From this time (2026-12-01, local unless it has a zone) or age (7d); by "
                         "default 30 days before the end"},
                        {"--until", &given->until, "Before this time or age; by default now"},
                        {"--json", &given->json, "One JSON object a source"},
                        {"--csv", &given->csv, "File for a table with a row a source"},
                        {"--html", &given->html, "File for a page to print, with the pictures"}},
          .run = [given] { write_site_report(*given); }};
}

}  // namespace topowatch
