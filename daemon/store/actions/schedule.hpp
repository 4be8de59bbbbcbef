#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.hpp"

namespace topowatch {

inline constexpr std::array<std::string_view, 7> kDayNames{"mon", "tue", "wed", "thu",
                                                           "fri", "sat", "sun"};

// Hours that recur each week, by the local clock, so they follow daylight saving time.
struct WeeklyHours {
  std::bitset<7> days;  // on which they begin, as kDayNames
  // Minutes after midnight. Unless `to` is the greater, it is on the next day.
  int from = 0, to = 0;
};
using Schedule = std::vector<WeeklyHours>;

bool covers(const Schedule& schedule, WallTime time);

// From "0:00" to "24:00", in minutes.
std::optional<int> parse_time_of_day(const std::string& text);
std::string format_time_of_day(int minutes);
// "mon", "sat,sun" or "fri-mon".
std::optional<std::bitset<7>> parse_days(std::string_view text);

}  // namespace topowatch
