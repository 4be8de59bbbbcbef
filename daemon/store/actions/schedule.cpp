#include "daemon/store/actions/schedule.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>

#include "base/text.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

constexpr int kMinutesADay = 24 * 60;

std::size_t day_number(std::string_view name) {
  return std::ranges::find(kDayNames, lower_case(name)) - kDayNames.begin();
}

}  // namespace

bool covers(const Schedule& schedule, WallTime time) {
  const std::tm local = on_local_clock(time);
  const int today = (local.tm_wday + 6) % 7, yesterday = (today + 6) % 7;
  const int minute = local.tm_hour * 60 + local.tm_min;
  return std::ranges::any_of(schedule, [&](const WeeklyHours& hours) {
    const int end = hours.to > hours.from ? hours.to : hours.to + kMinutesADay;
    return (hours.days[today] && minute >= hours.from && minute < end) ||
           (hours.days[yesterday] && minute + kMinutesADay < end);
  });
}

std::optional<int> parse_time_of_day(const std::string& text) {
  const std::string padded = text.size() == 4 ? "0" + text : text;
  if (padded.size() != 5 || padded[2] != ':' || padded[3] > '5' ||
      std::ranges::count_if(padded, is_digit) != 4) {
    return std::nullopt;
  }
  const int minutes = std::stoi(padded) * 60 + std::stoi(padded.substr(3));
  return minutes <= kMinutesADay ? std::optional(minutes) : std::nullopt;
}

std::string format_time_of_day(int minutes) {
  return fmt::format("{:02}:{:02}", minutes / 60, minutes % 60);
}

std::optional<std::bitset<7>> parse_days(std::string_view text) {
  std::bitset<7> days;
  do {
    const std::string_view span = text.substr(0, text.find(','));
    text.remove_prefix(std::min(text.size(), span.size() + 1));
    std::size_t day = day_number(span.substr(0, span.find('-')));
    const std::size_t last = day_number(span.substr(span.find('-') + 1));
    if (std::max(day, last) >= days.size()) return std::nullopt;
    for (; day != last; day = (day + 1) % days.size()) days.set(day);
    days.set(last);
  } while (!text.empty());
  return days;
}

}  // namespace topowatch
