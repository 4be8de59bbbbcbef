#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "config/retention_options.hpp"
#include "daemon/store/alerts/alert.hpp"

// The log on disk: alerts.jsonl, after any number of rotated parts named alerts-END.jsonl. END is
// the position at which the part ends, so a rename is the whole of a rotation and there is no index
// to fall out of step. The free functions only read, and are safe beside a daemon that writes.

namespace topowatch {

// A place in the log, in bytes. It only grows, and stays valid across rotations and restarts.
using LogPosition = std::uint64_t;

struct LoggedAlert : Alert {
  LogPosition position = 0;
  LogPosition next = 0;
};

struct LogPart {
  std::filesystem::path path;
  LogPosition end = 0;
};

// Where a cluster's worker keeps its copy of the whole site's log.
inline std::filesystem::path site_folder(const std::filesystem::path& state_dir) {
  return state_dir / "site";
}
std::filesystem::path current_log_path(const std::filesystem::path& folder);
std::filesystem::path log_part_path(const std::filesystem::path& folder, LogPosition end);
std::vector<LogPart> log_parts(const std::filesystem::path& folder);  // oldest first
LogPosition current_log_begin(const std::vector<LogPart>& parts);

struct LogSpan {
  LogPosition begin = 0;
  LogPosition end = std::numeric_limits<LogPosition>::max();
};

// Of each file, and last of the current one. There are gaps where parts were removed.
std::vector<LogSpan> log_spans(const std::filesystem::path& folder);
LogSpan log_span(const std::filesystem::path& folder);
// The first `most` alerts that lie wholly in `span`. A line that is no JSON object is passed over.
std::vector<LoggedAlert> read_log(const std::filesystem::path& folder, LogSpan span,
                                  std::size_t most);
// Visits them all in order, and gives the position to go on from.
using AlertVisitor = std::function<void(LoggedAlert&)>;
LogPosition visit_log(const std::filesystem::path& folder, LogSpan span, const AlertVisitor& visit);

// The date by which old files are removed. It follows a jump of the machine's clock only once that
// has lasted an hour, since what a wrong date removes cannot be brought back.
class RetentionClock {
 public:
  // The time since `last_known` counts as such a jump.
  explicit RetentionClock(WallTime last_known) : date_(std::min(last_known, wall_time())) {}

  WallTime now() {
    const Clock::duration since_agreement = Clock::now() - agreed_at_;
    const WallTime expected = date_ + since_agreement;
    if (std::chrono::abs(wall_time() - expected) > kTolerance && since_agreement < kProbation)
      return expected;
    agreed_at_ = Clock::now();
    return date_ = wall_time();
  }

 private:
  static constexpr std::chrono::minutes kTolerance{1}, kProbation{60};

  WallTime date_;
  Clock::time_point agreed_at_ = Clock::now();
};

using PinnedLines = std::map<LogPosition, LogPosition>;  // where each begins, and ends

// Writes the files of the log. One thread at a time. Throws std::system_error.
class LogWriter {
 public:
  // Mends a last line that a crash has torn.
  explicit LogWriter(std::filesystem::path folder);
  LogWriter(const LogWriter&) = delete;
  ~LogWriter();

  // Writes and syncs whole lines: all of them or, when it throws, none. A gap is left if `at` lies
  // past the end.
  void write(LogPosition at, std::string_view lines);
  // Rotates the current file if it is due, and removes the parts that are past their limits,
  // but for their `pinned` lines.
  void apply(const Retention& retention, const PinnedLines& pinned);
  [[nodiscard]] WallTime retention_time() { return clock_.now(); }
  [[nodiscard]] LogPosition end() const { return begin_ + size_; }

 private:
  void open();
  void note_span() const;
  void mark_end_of_part(LogPosition part_end) const;
  void follow_outside_changes();
  void rotate(LogPosition next);
  bool set_apart(const LogPart& part, std::uint64_t size, const PinnedLines& pinned) const;
  void prune(const Retention& retention, const PinnedLines& pinned);

  std::filesystem::path folder_;
  RetentionClock clock_;
  std::optional<File> file_;  // none after a failure, until the next write
  LogPosition begin_ = 0;
  std::uint64_t size_ = 0;
  // When the current file got its first line. The alert's own time is used only for a file found at
  // the start: a copy of a site's stream receives old alerts, and would rotate after each.
  WallTime first_written_;
};

}  // namespace topowatch
