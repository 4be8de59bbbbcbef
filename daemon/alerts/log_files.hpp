#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <vector>

#include "daemon/alerts/alert.hpp"

// The log on disk: alerts.jsonl, after any number of rotated parts named alerts-END.jsonl. END is
// the position at which the part ends, so a rename is the whole of a rotation and there is no index
// to fall out of step. These functions only read, and are safe beside a daemon that writes.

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

}  // namespace topowatch
