#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "config/config.hpp"
#include "daemon/site/history/state_journal.hpp"

namespace topowatch {

inline constexpr std::array<std::string_view, 4> kConditionNames{"healthy", "faulty", "lost",
                                                                 "unwatched"};

// A fault of the view or an outage. Objects, changes of light and false alerts are not.
struct ReportedIncident {
  std::string kind;  // of the change, or "lost" or "frozen"
  WallTime began;
  std::optional<WallTime> ended;  // unless it was still open at the report's end
  bool mended = false;            // it was not closed unseen
};

struct CameraRecord {
  std::string source, site;
  std::array<std::int64_t, kConditionNames.size()> milliseconds{};  // they add up to the span
  std::vector<ReportedIncident> incidents;                          // that were going on in it
  std::string last_hour;  // the span's last line of CameraHistory::hours(), or empty

  [[nodiscard]] std::optional<double> mean_seconds_to_mend() const;
};

struct ReportRequest {
  StatePlace place;
  Roster roster;
  std::vector<std::string> sites;  // none for all
  std::optional<WallTime> since;   // by default 30 days before the end
  std::optional<WallTime> until;   // by default now
};

struct SiteReport {
  ReportRequest request;
  WallTime since, until;
  std::vector<CameraRecord> cameras;
};

// Only reads, so a daemon may be running. Throws std::invalid_argument for a wrong request.
SiteReport make_report(const ReportRequest& request);

std::string report_json(const SiteReport& report);  // a line a source
std::string report_csv(const SiteReport& report);
std::string report_html(const SiteReport& report);
std::string report_text(const SiteReport& report);

}  // namespace topowatch
