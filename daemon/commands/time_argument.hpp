#pragma once

#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>

#include "base/quantity.hpp"
#include "base/timestamp.hpp"

namespace topowatch {

// A time, or an age at `now`. Nothing for an empty text.
inline std::optional<WallTime> read_time(const std::string& flag, const std::string& text,
                                         WallTime now = wall_time()) {
  if (text.empty()) return std::nullopt;
  if (const auto time = parse_timestamp(text)) return time;
  // A bare number could be a year, or seconds since 1970, so an age needs its unit.
  const std::optional<double> age = parse_seconds(text);
  if (!age || parse_number(text) || *age < 0 || *age > 4e9) {
    throw std::invalid_argument(flag + ": '" + text +
                                "' is no time; write 2026-12-21, 2026-12-21T07:15, "
                                "2026-12-21T07:15:02Z, or an age such as 90s, 15m, 2h or 7d");
  }
  return now - std::chrono::milliseconds(std::llround(*age * 1000));
}

}  // namespace topowatch
