#include "pipeline/formats/series/file_order.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/formats/series/still_dates.hpp"
#include "pipeline/formats/stack/hyperstack.hpp"
#include "pipeline/formats/stack_source.hpp"

namespace topowatch {
namespace {

struct DatedFile {
  std::string name;
  double start = kNoTime, number = 0;
  std::string view;
};

// Null if the file cannot be read. The error is reported later, when its frames are read.
std::unique_ptr<StackSource> look_into(const SourceOptions& folder, const std::string& name) {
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
  bool telling = false, silent = names.size() == 1;
  for (std::string& name : names) {
    DatedFile& file = files.emplace_back(DatedFile{.name = std::move(name)});
    file.start = in_situ_seconds(file.name).value_or(kNoTime);
    if (!std::isnan(file.start) || stop.stop_requested() ||
        (!telling && (silent || files.size() > kTried)))
      continue;
    const auto stack = look_into(folder, file.name);
    if (!stack) continue;
    file.start = stack->file().start.value_or(kNoTime);
    file.number = stack->file().number;
    file.view = stack->file().view;
    telling = telling || stack->file().start || file.number != 0 || !file.view.empty();
    silent = true;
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
  const auto stack = look_into(folder, first);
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
  for (std::size_t i = 0; i < files.size(); ++i)
    ordered.push_back({std::move(files[i].name), dated ? std::optional(starts[i]) : std::nullopt});
  return ordered;
}

}  // namespace topowatch
