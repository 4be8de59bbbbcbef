#include "base/timestamp.hpp"

#include <spdlog/fmt/chrono.h>

#include <algorithm>
#include <cstdlib>

#include "base/text.hpp"

namespace topowatch {
namespace {

// Takes a number of exactly `digits` digits off the front, and a separator before it if there is
// one. Gives -1, and leaves the text as it was, if there is no such number up to `most`.
int take_field(std::string_view& text, std::string_view separators, std::size_t digits, int most) {
  const std::size_t start = text.substr(0, 1).find_first_of(separators) == 0 ? 1 : 0;
  const std::string_view field = text.substr(start, digits);
  if (field.size() < digits || !std::ranges::all_of(field, is_digit)) return -1;
  const int value = std::stoi(std::string(field));
  if (value > most) return -1;
  text.remove_prefix(start + digits);
  return value;
}

struct CalendarTime {
  std::tm fields{.tm_isdst = -1};
  double fraction = 0;  // of a second
  bool has_time_of_day = false;
};

// Takes a date, and the time of day if one follows, off the front of the text.
std::optional<CalendarTime> take_calendar_time(std::string_view& text) {
  CalendarTime time;
  std::tm& fields = time.fields;
  const int year = take_field(text, "", 4, 9999);
  const int month = take_field(text, "-:./", 2, 12);
  fields.tm_mday = take_field(text, "-:./", 2, 31);
  if (year < 0 || !(std::chrono::year(year) / month / fields.tm_mday).ok()) return std::nullopt;
  fields.tm_year = year - 1900;
  fields.tm_mon = month - 1;

  const int hour = take_field(text, "Tt _", 2, 23);
  if (hour < 0) return time;
  fields.tm_hour = hour;
  fields.tm_min = take_field(text, ":.", 2, 59);
  if (fields.tm_min < 0) return std::nullopt;
  time.has_time_of_day = true;

  const int second = take_field(text, ":.", 2, 60);
  if (second < 0) return time;
  fields.tm_sec = second;
  if (!text.starts_with('.') && !text.starts_with(',')) return time;
  text.remove_prefix(1);
  for (double weight = 0.1; !text.empty() && is_digit(text[0]); weight /= 10) {
    time.fraction += weight * take_field(text, "", 1, 9);
  }
  return time;
}

// `zone` is empty for local time, "Z", or an offset such as "+01:00".
std::optional<std::time_t> apply_zone(std::string_view zone, std::tm fields) {
  if (zone.empty()) return std::mktime(&fields);
  if (zone == "Z" || zone == "z") return timegm(&fields);
  const int sign = zone[0] == '+' ? 1 : zone[0] == '-' ? -1 : 0;
  const int hours = take_field(zone, "+-", 2, 23);
  const int minutes = zone.empty() ? 0 : take_field(zone, ":", 2, 59);
  if (sign == 0 || hours < 0 || !zone.empty()) return std::nullopt;
  return timegm(&fields) - sign * 60 * (60 * hours + minutes);
}

}  // namespace

std::string format_timestamp(WallTime time) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(WallTime::clock::to_time_t(whole)),
                     (time - whole) / std::chrono::milliseconds(1));
}

std::tm on_local_clock(WallTime time) {
  const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
  std::tm local{};
  localtime_r(&seconds, &local);
  return local;
}

int utc_offset_minutes(WallTime time) {
  return static_cast<int>(on_local_clock(time).tm_gmtoff / 60);
}

std::string format_local_timestamp(WallTime time) {
  const int minutes = utc_offset_minutes(time);
  std::string text = format_timestamp(time + std::chrono::minutes(minutes));
  if (minutes == 0) return text;
  text.back() = minutes > 0 ? '+' : '-';
  return text + fmt::format("{:02}:{:02}", std::abs(minutes) / 60, std::abs(minutes) % 60);
}

std::optional<WallTime> parse_timestamp(std::string_view text) {
  if (text.find('-') != 4) return std::nullopt;
  const std::optional<CalendarTime> time = take_calendar_time(text);
  if (!time || time->fields.tm_year < 70 || time->fields.tm_year > 300) return std::nullopt;
  const std::optional<std::time_t> seconds = apply_zone(text, time->fields);
  if (!seconds) return std::nullopt;
  const auto fraction = std::chrono::round<std::chrono::nanoseconds>(Seconds(time->fraction));
  return WallTime::clock::from_time_t(*seconds) +
         std::chrono::floor<std::chrono::milliseconds>(fraction);
}

std::optional<double> parse_moment(std::string_view text) {
  std::optional<CalendarTime> time = take_calendar_time(text);
  if (!time || !time->has_time_of_day) return std::nullopt;
  return static_cast<double>(timegm(&time->fields)) + time->fraction;
}

}  // namespace topowatch
