#pragma once

#include <ctime>
#include <optional>
#include <string>
#include <string_view>

#include "base/clock.hpp"

namespace topowatch {

// "2026-12-21T07:15:02.120Z". Later times sort later as text.
std::string format_timestamp(WallTime time);

// Local time is that of the zone which TZ or the system names.
std::tm on_local_clock(WallTime time);
int utc_offset_minutes(WallTime time);
// For people: "2026-12-21T08:15:02.120+01:00".
std::string format_local_timestamp(WallTime time);

// A date, or a date and a time, in ISO 8601 from 1970 to 2200. Without a zone it is local time.
std::optional<WallTime> parse_timestamp(std::string_view text);

// Seconds since 1970 of an instrument's time, such as "2026:03:01 10:00:02" or "20260301100002.5".
// Any zone is ignored. Nothing without the time of day.
std::optional<double> parse_moment(std::string_view text);

}  // namespace topowatch
