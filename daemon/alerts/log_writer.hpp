#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <string_view>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "config/retention_options.hpp"
#include "daemon/alerts/log_files.hpp"
#include "daemon/alerts/trusted_clock.hpp"

namespace topowatch {

using PinnedLines = std::map<LogPosition, LogPosition>;  // where each begins, and ends

// Writes the files that log_files.hpp describes. One thread at a time. Throws std::system_error.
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
  [[nodiscard]] WallTime trusted_time() { return clock_.now(); }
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
  TrustedClock clock_;
  std::optional<File> file_;  // none after a failure, until the next write
  LogPosition begin_ = 0;
  std::uint64_t size_ = 0;
  // Of the current file. Its first alert's own time serves only for a file that was found here: a
  // copy of a site's stream is given old alerts, and each would get a part to itself.
  WallTime first_written_;
};

}  // namespace topowatch
