#include "pipeline/formats/series/still_dates.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <limits>
#include <optional>
#include <regex>
#include <set>

#include "base/timestamp.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/formats/stack/binary_file.hpp"

namespace topowatch {
namespace {

constexpr double kUndated = std::numeric_limits<double>::quiet_NaN();

// One way to write a date. The year, month and day are these groups of the pattern.
struct DateStyle {
  std::string_view words;
  const char* pattern;
  std::array<int, 3> groups;
};
constexpr const char* kYearLast = R"((\d\d|\d(?=[-_.]))[-_.]?(\d\d|\d(?=[-_.]))[-_.]?(20\d\d))";
constexpr const char* kShortYear = R"((\d\d)[-_.](\d\d)[-_.](\d\d)(?=\D+\d\d\D?\d\d))";
constexpr std::array<DateStyle, 6> kDateStyles{
    {{"year first",
      R"((20\d\d|19[7-9]\d)[-_.]?(\d\d|\d(?=[-_.]))[-_.]?(\d\d|\d(?!\d)))",
      {1, 2, 3}},
     {"day first", kYearLast, {3, 2, 1}},
     {"month first", kYearLast, {3, 1, 2}},
     {"year first", kShortYear, {1, 2, 3}},
     {"day first", kShortYear, {3, 2, 1}},
     {"month first", kShortYear, {3, 1, 2}}}};
// Groups 4 to 8: the hour, minute, second, its fraction, and the half of the day.
constexpr const char* kTimeOfDay =
    R"((?:(?:[-_ .T]{0,3}|[ _]at[ _])(\d\d|\d(?=[-_.:h]))[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d)(?:[-_.]?(\d{1,6}))?)?)"
    R"((?:[-_ ]?([ap])m)?)?(?!\d))";

bool is_known_time(double seconds) { return !std::isnan(seconds); }

std::size_t distinct_times(const std::vector<double>& times) {
  std::set<double> known;
  std::ranges::copy_if(times, std::inserter(known, known.end()), is_known_time);
  return known.size();
}

std::optional<double> moment_in(const std::smatch& found, const DateStyle& style) {
  const auto number = [&](int group) { return found[group].matched ? std::stoi(found[group]) : 0; };
  const int year = number(style.groups[0]);
  int hour = number(4);
  if (hour > 23 || number(6) > 60) return std::nullopt;
  if (found[8].matched) hour = hour % 12 + (found[8] == "p" || found[8] == "P" ? 12 : 0);
  return parse_moment(fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}.{}",
                                  year < 100 ? 2000 + year : year, number(style.groups[1]),
                                  number(style.groups[2]), hour, number(5), number(6),
                                  found[7].str()));
}

// Empty if any name has this form but no such date. In run_20260301_0001, a count follows the date.
std::vector<double> dates_in_style(const std::vector<std::string>& names, const DateStyle& style) {
  const std::regex pattern(std::string(R"((?:^|\D))") + style.pattern + kTimeOfDay,
                           std::regex::icase);
  std::vector<double> times;
  bool past_the_first_hour = false;
  for (const std::string& name : names) {
    const std::string stem(without_extension(name));
    std::smatch found;
    const std::optional<double> time =
        std::regex_search(stem, found, pattern) ? moment_in(found, style) : kUndated;
    if (!time) return {};
    times.push_back(*time);
    past_the_first_hour |= !found.empty() && found[4] != "00";
    if (times.size() == 8 && distinct_times(times) == 0) return {};
  }
  return past_the_first_hour ? times : std::vector<double>();
}

// Seconds or milliseconds since 1970, from 2001 on.
std::vector<double> unix_times(const std::vector<std::string>& names) {
  static const std::regex pattern(R"((?:^|\D)(1\d{9})(?:\.?(\d{3}))?(?!\d))");
  std::vector<double> times;
  for (const std::string& name : names) {
    std::smatch found;
    if (!std::regex_search(name, found, pattern)) return {};
    times.push_back(std::stod(found[1]) + (found[2].matched ? std::stod(found[2]) / 1000 : 0));
  }
  return times;
}

// EXIF is a TIFF file within a JPEG's first segments.
class ExifDates {
 public:
  explicit ExifDates(const std::filesystem::path& file) : tiff_(1 << 16, '\0') {
    std::ifstream(file, std::ios::binary).read(tiff_.data(), std::ssize(tiff_));
    const std::size_t mark = tiff_.find(std::string_view("Exif\0\0", 6));
    tiff_.erase(0, mark == std::string::npos ? mark : mark + 6);
  }

  [[nodiscard]] double taken() const {
    constexpr int kModified = 0x0132, kExifDirectory = 0x8769, kOriginal = 0x9003;
    const std::size_t first = integer(4, 4);
    for (const std::size_t at :
         {value(value(first, kExifDirectory), kOriginal), value(first, kModified)}) {
      if (at == 0 || at >= tiff_.size()) continue;
      if (const auto time = parse_moment(tiff_.substr(at, 19))) return *time;
    }
    return kUndated;
  }

 private:
  [[nodiscard]] std::size_t integer(std::size_t at, std::size_t bytes) const {
    if (at + bytes > tiff_.size()) return 0;
    return integer_in(tiff_.substr(at, bytes),
                      tiff_[0] == 'M' ? std::endian::big : std::endian::little);
  }
  // 0 if the directory lacks the tag.
  [[nodiscard]] std::size_t value(std::size_t directory, std::size_t tag) const {
    for (std::size_t i = 0; directory > 0 && i < integer(directory, 2); ++i) {
      if (integer(directory + 2 + 12 * i, 2) == tag) return integer(directory + 10 + 12 * i, 4);
    }
    return 0;
  }

  std::string tiff_;
};

std::vector<double> exif_times(const std::filesystem::path& folder,
                               const std::vector<std::string>& names, const std::stop_token& stop) {
  std::vector<double> times;
  for (const std::string& name : names) {
    times.push_back(ExifDates(folder / name).taken());
    if (stop.stop_requested() || (times.size() == 8 && distinct_times(times) == 0)) return {};
  }
  return times;
}

double span_of_times(std::vector<double> times) {
  std::erase_if(times, [](double time) { return !is_known_time(time); });
  return std::ranges::max(times) - std::ranges::min(times);
}

}  // namespace

std::vector<double> dates_of_stills(const std::filesystem::path& folder,
                                    const std::vector<std::string>& names,
                                    std::vector<std::string>& notes, const std::stop_token& stop) {
  const auto tells = [&](const std::vector<double>& times) {
    return 2 * distinct_times(times) > std::max<std::size_t>(names.size(), 2);
  };
  struct Reading {
    double span;
    const DateStyle* style;
    std::vector<double> times;
  };
  std::vector<Reading> readings;
  for (const DateStyle& style : kDateStyles) {
    std::vector<double> times = dates_in_style(names, style);
    if (!tells(times)) continue;
    readings.push_back({span_of_times(times), &style, std::move(times)});
  }
  std::ranges::stable_sort(readings, {}, &Reading::span);
  // A whole year that comes first leaves no doubt, unless it is the end of 28-02-2026_03-18.
  const auto is_plain = [](const Reading& one) { return one.style == kDateStyles.data(); };
  if (!readings.empty() && is_plain(readings.front())) return readings.front().times;
  std::erase_if(readings, is_plain);
  // Within one day, every reading gives the same order and intervals.
  if (readings.size() == 1 || (!readings.empty() && readings.front().span == readings.back().span))
    return readings.front().times;
  if (std::vector<double> times = exif_times(folder, names, stop); tells(times)) return times;
  if (readings.empty()) return tells(unix_times(names)) ? unix_times(names) : std::vector<double>();
  notes.push_back(
      "the dates in the names are ambiguous, and are read with the " +
      std::string(readings.front().style->words) +
      ", which puts them closest together; if that is wrong, rename them as 2026-03-01");
  return readings.front().times;
}

}  // namespace topowatch
