#include "pipeline/formats/series/file_order.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <memory>
#include <regex>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/formats/stack_source.hpp"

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

// The time in each name, read in this style. Empty if any name has this form but an impossible
// date, or if all lie in the first hour: in run_20260301_0001, a count follows the date.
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

// When each of a camera's stills was taken, by its name or else by its EXIF: in seconds, or NaN
// where it does not say. Empty unless most have a time of their own. What had to be assumed is
// noted.
std::vector<double> dates_of_stills(const std::filesystem::path& folder,
                                    const std::vector<std::string>& names,
                                    std::vector<std::string>& notes, const std::stop_token& stop) {
  const auto dates_most = [&](const std::vector<double>& times) {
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
    if (!dates_most(times)) continue;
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
  if (std::vector<double> times = exif_times(folder, names, stop); dates_most(times)) return times;
  if (readings.empty()) {
    std::vector<double> times = unix_times(names);
    if (!dates_most(times)) times.clear();
    return times;
  }
  notes.push_back(
      "the dates in the names are ambiguous, and are read with the " +
      std::string(readings.front().style->words) +
      ", which puts them closest together; if that is wrong, rename them as 2026-03-01");
  return readings.front().times;
}

struct DatedFile {
  std::string name;
  double start = kNoTime, number = 0;
  std::string view;
};

// Null if the file cannot be read. The error is reported later, when its frames are read.
std::unique_ptr<StackSource> try_open_stack(const SourceOptions& folder, const std::string& name) {
  SourceOptions one{.url = std::filesystem::path(folder.url) / name};
  one.dataset = folder.dataset;
  one.axes = folder.axes;
  try {
    return std::make_unique<StackSource>(one, std::stop_token());
  } catch (const InputError&) {
    return nullptr;
  }
}

// Only the first few files are opened, unless their headers hold a time, a number or a view.
std::vector<DatedFile> read_headers(const SourceOptions& folder, std::vector<std::string> names,
                                    const std::stop_token& stop) {
  constexpr std::size_t kTried = 3;
  std::vector<DatedFile> files;
  bool informative = false, opened_one = names.size() == 1;
  for (std::string& name : names) {
    DatedFile& file = files.emplace_back(DatedFile{.name = std::move(name)});
    file.start = in_situ_seconds(file.name).value_or(kNoTime);
    if (!std::isnan(file.start) || stop.stop_requested() ||
        (!informative && (opened_one || files.size() > kTried)))
      continue;
    const auto stack = try_open_stack(folder, file.name);
    if (!stack) continue;
    file.start = stack->file().start.value_or(kNoTime);
    file.number = stack->file().number;
    file.view = stack->file().view;
    informative = informative || stack->file().start || file.number != 0 || !file.view.empty();
    opened_one = true;
  }
  return files;
}

// Views that repeat are channels, of which one is kept. Otherwise each file is a time point.
void keep_one_view(SourceOptions& folder, std::vector<DatedFile>& files,
                   std::vector<std::string>& notes) {
  std::set<std::string, NaturalOrder> views;
  for (const DatedFile& file : files) views.insert(file.view);
  views.erase("");
  if (views.size() < 2) return;
  if (2 * views.size() > files.size()) {
    notes.emplace_back("the files differ in their filter or slice, but are taken for time points");
    return;
  }
  const std::string chosen = *std::next(
      views.begin(), choose_among(std::ssize(views), "channel",
                                  take_channel(folder, {views.begin(), views.end()}), notes));
  notes.push_back("the files' filters or slices are taken for channels, and this one is " + chosen);
  std::erase_if(files,
                [&](const DatedFile& file) { return file.view != chosen && !file.view.empty(); });
}

// A file without a time stays behind the one whose name comes before it. Where most have none, no
// time counts.
void sort_by_headers(std::vector<DatedFile>& files, bool stills, std::vector<std::string>& notes) {
  const auto is_dated = [](const DatedFile& file) { return !std::isnan(file.start); };
  const bool dated = 2 * std::ranges::count_if(files, is_dated) > std::ssize(files);
  double last = dated ? std::ranges::find_if(files, is_dated)->start : 0;
  for (DatedFile& file : files) file.start = last = dated && is_dated(file) ? file.start : last;
  const auto place = [](const DatedFile& file) { return std::pair(file.start, file.number); };
  if (std::ranges::is_sorted(files, {}, place)) return;
  notes.emplace_back(
      stills
          ? "the files are ordered by the dates in their names or EXIF"
          : "the files are ordered by the times or numbers in their headers, not by their names");
  std::ranges::stable_sort(files, {}, place);
}

}  // namespace

std::optional<FileTraits> traits_of_first(const SourceOptions& folder,
                                          const std::vector<std::string>& names) {
  const std::string& first = *std::ranges::min_element(names, NaturalOrder{});
  if (!is_stack_file(std::filesystem::path(folder.url) / first)) return FileTraits{};
  const auto stack = try_open_stack(folder, first);
  if (!stack) return std::nullopt;
  const StackInfo& file = stack->file();
  FileTraits traits{.movie = stack->info().expected_frames > 1};
  if (file.companions.empty()) return traits;
  if (file.axes.channels > 1 || !file.axes.labels.empty()) traits.own_axes += 'C';
  if (file.axes.slices > 1) traits.own_axes += 'Z';
  if (file.series > 1) traits.own_axes += 'P';
  return traits;
}

std::vector<OrderedFile> put_in_order(SourceOptions& folder, std::vector<std::string> names,
                                      std::vector<std::string>& notes,
                                      const std::stop_token& stop) {
  std::ranges::sort(names, NaturalOrder::of(names));
  if (!std::ranges::is_sorted(names, NaturalOrder{.decimals = false}))
    notes.emplace_back("the files are ordered by the decimals in their names: 0.25 before 0.5");
  const std::filesystem::path path = folder.url;
  const std::vector<double> dates = is_stack_file(path / names.front())
                                        ? std::vector<double>()
                                        : dates_of_stills(path, names, notes, stop);
  std::vector<DatedFile> files = read_headers(folder, std::move(names), stop);
  for (std::size_t i = 0; i < dates.size(); ++i) files[i].start = dates[i];
  keep_one_view(folder, files, notes);
  sort_by_headers(files, !dates.empty(), notes);
  std::vector<double> starts(files.size());
  std::ranges::transform(files, starts.begin(), &DatedFile::start);
  const bool dated = make_timeline(starts);
  const auto is_numbered = [](const DatedFile& file) {
    return file.number != 0 || std::ranges::any_of(without_extension(file.name), is_digit);
  };
  if (!dated && files.size() > 1 && std::ranges::none_of(files, is_numbered))
    notes.emplace_back(
        "the files have no times or numbers, so they are read in alphabetical order");
  std::vector<OrderedFile> ordered;
  ordered.reserve(files.size());
  for (std::size_t i = 0; i < files.size(); ++i)
    ordered.push_back({std::move(files[i].name), dated ? std::optional(starts[i]) : std::nullopt});
  return ordered;
}

}  // namespace topowatch
