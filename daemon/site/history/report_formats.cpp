#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "base/file.hpp"
#include "base/markup.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "daemon/site/history/camera_history.hpp"
#include "daemon/site/history/site_report.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostListedIncidents = 12;

constexpr std::string_view kSiteReportCss = R"(
@page { margin: 16mm; }
body { max-width: 178mm; margin: auto; padding: 12px; color: #1b1f24; background: #fff; font: 10pt/1.4 system-ui, sans-serif; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
h1 { margin-bottom: 0; }
h2 { margin: 0; font-size: 12pt; }
h1, h2, .name { overflow-wrap: anywhere; }
.name { min-width: 22mm; }
a { color: inherit; }
p { margin: 4px 0 8px; }
small, figcaption { color: #57606a; font-size: 8.5pt; font-weight: normal; }
table { width: 100%; margin: 8px 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 6px; border-bottom: 1px solid #d8dee4; text-align: left; }
th { font-size: 8pt; vertical-align: bottom; }
.number { text-align: right; }
td.number { white-space: nowrap; }
@media screen { .summary { overflow-x: auto; } }
.key { display: inline-block; margin-right: 12px; }
tr, section { break-inside: avoid; }
section { padding-top: 20px; }
.bar { display: flex; height: 10px; margin: 4px 0; }
i { display: inline-block; width: 9px; height: 9px; margin-right: 4px; }
.healthy { background: #2e8b57; } .faulty { background: #e69f00; } .lost { background: #c62828; } .unwatched { background: #c4cad1; }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 8px; }
figure { margin: 0; }
img { display: block; width: 100%; max-height: 60mm; object-fit: contain; object-position: left; }
)";

std::string length_in_words(double seconds) {
  if (seconds < 90) return fmt::format("{:.0f} s", seconds);
  if (seconds < 5400) return fmt::format("{:.0f} min", seconds / 60);
  if (seconds < 172800) return fmt::format("{:.1f} h", seconds / 3600);
  return fmt::format("{:.1f} days", seconds / 86400);
}

std::string minute_of(WallTime time) {
  return format_local_timestamp(time).substr(0, 16).replace(10, 1, " ");
}

// Only an exact share is given as 0% or 100%.
std::string share_in(const CameraRecord& camera, std::size_t condition) {
  const auto& parts = camera.milliseconds;
  const std::int64_t part = parts[condition],
                     whole = std::accumulate(parts.begin(), parts.end(), std::int64_t{0});
  if (part == 0 || part == whole) return part == 0 ? "0%" : "100%";
  const double percent = 100.0 * static_cast<double>(part) / static_cast<double>(whole);
  return percent < 0.1 ? "<0.1%" : fmt::format("{:.1f}%", std::min(percent, 99.9));
}

std::string time_to_mend(const CameraRecord& camera) {
  const std::optional<double> seconds = camera.mean_seconds_to_mend();
  return seconds ? length_in_words(*seconds) : "-";
}

Json last_hour_of(const CameraRecord& camera) {
  return camera.last_hour.empty() ? inspection_json({}) : Json::parse(camera.last_hour);
}

std::string findings_in(const CameraRecord& camera) {
  return joined(last_hour_of(camera).value("findings", std::vector<std::string>()), " ");
}

std::string figure_of(const CameraHistory& history, const std::string& name,
                      const std::string& caption) {
  const std::optional<std::string> jpeg = history.picture(name);
  return jpeg ? html_figure(*jpeg, caption) : "";
}

// The reference picture, or else the oldest in the history, beside the last one of the report's
// span.
std::string pictures_in(const SiteReport& report, const CameraRecord& camera) {
  const CameraHistory history(report.request.place.state_dir, camera.source);
  std::vector<std::string> days = history.days();
  const std::string last_day = minute_of(report.until - std::chrono::seconds(1)).substr(0, 10);
  std::erase_if(days, [&](const std::string& day) {
    return day.substr(0, 10) > last_day || !made_of(day, "-");
  });
  const auto is_night = [](const std::string& day) { return day.ends_with("night"); };
  if (!std::ranges::all_of(days, is_night)) std::erase_if(days, is_night);
  std::string reference = figure_of(history, "reference", "Reference"), latest;
  if (reference.empty() && !days.empty())
    reference = figure_of(history, days.front(),
                          "No reference; the first picture, " + days.front().substr(0, 10));
  if (!camera.last_hour.empty() && wall_time() - report.until < std::chrono::hours(1)) {
    const auto time = parse_timestamp(last_hour_of(camera).value("time", ""));
    latest = figure_of(history, "latest", "Latest, " + minute_of(time.value_or(report.until)));
  } else if (!days.empty()) {
    latest = figure_of(history, days.back(), "Latest, " + days.back().substr(0, 10));
  }
  return R"(<div class="pair">)" + reference + latest + "</div>\n";
}

std::string incidents_in(const CameraRecord& camera) {
  if (camera.incidents.empty()) return {};
  const std::size_t left_out =
      camera.incidents.size() - std::min(camera.incidents.size(), kMostListedIncidents);
  std::string html = "<table><tr><th>Incident<th>Began<th>Ended<th class=number>Lasted\n";
  for (const ReportedIncident& one : std::span(camera.incidents).subspan(left_out)) {
    html += fmt::format("<tr><td>{}<td>{}<td>{}{}<td class=number>{}\n", as_html_text(one.kind),
                        minute_of(one.began), one.ended ? minute_of(*one.ended) : "still open",
                        one.ended && !one.mended ? ", not seen mended" : "",
                        one.ended ? length_in_words(Seconds(*one.ended - one.began).count()) : "");
  }
  html += "</table>\n";
  return left_out == 0
             ? html
             : html + "<small>And " + count_of(left_out, "earlier incident") + ".</small>\n";
}

std::string section_on(const SiteReport& report, const CameraRecord& camera) {
  std::string bar, legend;
  for (std::size_t i = 0; i < kConditionNames.size(); ++i) {
    const double seconds = static_cast<double>(camera.milliseconds[i]) / 1000;
    bar += fmt::format(R"(<span class="{}" style="flex: {}"></span>)", kConditionNames[i],
                       camera.milliseconds[i]);
    legend += fmt::format(R"(<span class="key"><i class="{0}"></i>{0} {1}</span>)",
                          kConditionNames[i], length_in_words(seconds));
  }
  const std::string findings = findings_in(camera);
  return fmt::format(
      "<section id=\"{}\">\n<h2>{} <small>{}</small></h2>\n<div "
      "class=\"bar\">{}</div>\n<p>{}{}</p>\n{}{}</section>\n",
      safe_file_name(camera.source), as_html_text(camera.source), as_html_text(camera.site), bar,
      legend,
      findings.empty() ? "" : "<br>The latest picture: <b>" + as_html_text(findings) + "</b>",
      pictures_in(report, camera), incidents_in(camera));
}

}  // namespace

std::string report_json(const SiteReport& report) {
  std::string lines;
  for (const CameraRecord& camera : report.cameras) {
    Json line{{"source", camera.source},
              {"site", or_null(camera.site)},
              {"since", format_timestamp(report.since)},
              {"until", format_timestamp(report.until)},
              {"incidents", camera.incidents.size()}};
    for (std::size_t i = 0; i < kConditionNames.size(); ++i)
      line["seconds"][std::string(kConditionNames[i])] =
          static_cast<double>(camera.milliseconds[i]) / 1000;
    const std::optional<double> to_mend = camera.mean_seconds_to_mend();
    line["mean_seconds_to_mend"] = to_mend ? Json(to_decimals(*to_mend, 3)) : Json();
    line["incident_list"] = Json::array();
    for (const ReportedIncident& one : camera.incidents) {
      line["incident_list"].push_back({{"kind", one.kind},
                                       {"began", format_timestamp(one.began)},
                                       {"ended", or_null(one.ended)}});
    }
    Json hour = last_hour_of(camera);
    for (const char* field : {"findings", "quality"}) line[field] = hour[field];
    lines += json_line(line) + '\n';
  }
  return lines;
}

std::string report_csv(const SiteReport& report) {
  std::string csv =
      fmt::format("source,site,since,until,{}_seconds,incidents,mean_seconds_to_mend,findings\r\n",
                  joined(kConditionNames, "_seconds,"));
  for (const CameraRecord& camera : report.cameras) {
    csv += fmt::format("{},{},{},{},", csv_cell(camera.source), csv_cell(camera.site),
                       format_timestamp(report.since), format_timestamp(report.until));
    for (const std::int64_t part : camera.milliseconds)
      csv += fmt::format("{:.3f},", static_cast<double>(part) / 1000);
    const std::optional<double> to_mend = camera.mean_seconds_to_mend();
    csv +=
        fmt::format("{},{},{}\r\n", camera.incidents.size(),
                    to_mend ? fmt::format("{:.3f}", *to_mend) : "", csv_cell(findings_in(camera)));
  }
  // Excel reads a file as UTF-8 only if it begins with a byte order mark.
  const bool ascii = std::ranges::all_of(csv, [](unsigned char byte) { return byte < 128; });
  return ascii ? csv : "\xef\xbb\xbf" + csv;
}

std::string report_html(const SiteReport& report) {
  const std::string sites = joined(report.request.sites, ", ");
  const std::string offset = format_local_timestamp(report.until).substr(23);
  const std::string title = sites.empty() ? "Camera report" : "Camera report: " + sites;
  std::string html = html_head(title, kSiteReportCss);
  html += fmt::format(
      "<h1>{}</h1>\n<p>{}, from {} to {} ({})</p>\n"
      "<div class=summary><table>\n"
      "<thead><tr><th>Camera<th>Site<th class=number>Healthy<th class=number>Faulty"
      "<th class=number>Lost<th class=number>Unwatched<th class=number>Incidents"
      "<th class=number>Time to mend<th>Picture</thead>\n",
      as_html_text(title), count_of(report.cameras.size(), "camera"), minute_of(report.since),
      minute_of(report.until), offset == "Z" ? "UTC" : "UTC" + offset);
  for (const CameraRecord& camera : report.cameras) {
    html += fmt::format("<tr><td class=name><a href=\"#{}\">{}</a><td class=name>{}",
                        safe_file_name(camera.source), as_html_text(camera.source),
                        as_html_text(camera.site));
    for (std::size_t i = 0; i < kConditionNames.size(); ++i)
      html += "<td class=number>" + as_html_text(share_in(camera, i));
    html += fmt::format("<td class=number>{}<td class=number>{}<td>{}\n", camera.incidents.size(),
                        time_to_mend(camera), as_html_text(findings_in(camera)));
  }
  html +=
      "</table></div>\n"
      "<p><small>Faulty: the view was covered, moved, blurred or otherwise spoilt. Lost: "
      "the camera gave no picture, or a frozen one. Unwatched: the monitor itself was not running, "
      "or did not have the camera. The time to mend is a mean.</small></p>\n";
  for (const CameraRecord& camera : report.cameras) html += section_on(report, camera);
  return html + "</body>\n</html>\n";
}

std::string report_text(const SiteReport& report) {
  constexpr std::string_view kRow = "{:20} {:12} {:>8} {:>8} {:>8} {:>10} {:>10} {:>10}  {}\n";
  std::string text =
      fmt::format("From {} to {}\n", minute_of(report.since), minute_of(report.until)) +
      fmt::format(kRow, "source", "site", "healthy", "faulty", "lost", "unwatched", "incidents",
                  "to mend", "findings");
  for (const CameraRecord& camera : report.cameras) {
    text +=
        fmt::format(kRow, printable(camera.source), printable(camera.site), share_in(camera, 0),
                    share_in(camera, 1), share_in(camera, 2), share_in(camera, 3),
                    camera.incidents.size(), time_to_mend(camera), printable(findings_in(camera)));
  }
  return text;
}

}  // namespace topowatch
