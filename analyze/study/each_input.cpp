#include "analyze/study/study.hpp"

#include <algorithm>
#include <filesystem>

#include "analyze/table/cell.hpp"
#include "core/steps/mean_shift.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

// Looks at three files, since one may be damaged or be an overview.
bool are_movies(const std::vector<std::string>& files, SourceOptions options) {
  for (const std::size_t i : {std::size_t{0}, files.size() / 2, files.size() - 1}) {
    options.url = files[i];
    try {
      if (open_source(options)->info().expected_frames >= kFewestTestedRows) return true;
    } catch (const std::exception&) {
      continue;  // its own row will say what is wrong
    }
  }
  return false;
}

void add_inputs(const std::filesystem::path& given, const SourceOptions& options,
                std::vector<std::string>& inputs) {
  namespace fs = std::filesystem;
  std::vector<std::string> images, videos, tables, folders;
  std::error_code error;
  for (fs::directory_iterator entry(given, error); !error && entry != fs::end(entry);
       entry.increment(error)) {
    const std::string name = entry->path().filename(),
                      extension = lower_case(entry->path().extension().string());
    std::error_code ignored;
    if (name.starts_with('.') || name.starts_with("Hour_")) continue;
    if (entry->is_directory(ignored) && !entry->is_symlink(ignored))
      folders.push_back(entry->path());
    if (is_among(extension, ".csv .tsv .tab .npy")) tables.push_back(entry->path());
    if (is_image_name(name)) images.push_back(entry->path());
    if (is_video_name(name)) videos.push_back(entry->path());
  }
  for (auto* names : {&images, &videos, &tables, &folders})
    std::ranges::sort(*names, NaturalOrder{});
  const bool pictures = !images.empty() && !are_movies(images, options);
  if (!pictures) videos.insert(videos.begin(), images.begin(), images.end());
  const bool frames =
      pictures && images.size() >= kFewestTestedRows && !images[0].ends_with(".npy");
  if (frames || (videos.empty() && tables.empty() && folders.empty()))
    return inputs.push_back(given);
  if (videos.empty() && (tables.empty() || !folders.empty())) {
    const std::size_t known = inputs.size();
    for (const std::string& folder : folders) add_inputs(folder, options, inputs);
    if (tables.size() <= inputs.size() - known) return;
    inputs.resize(known);
  }
  const std::vector<std::string>& files = videos.empty() ? tables : videos;
  inputs.insert(inputs.end(), files.begin(), files.end());
}

}  // namespace

std::vector<std::string> expand_inputs(const std::vector<std::string>& given,
                                       const SourceOptions& options) {
  std::vector<std::string> inputs;
  for (const std::string& input : given) add_inputs(input, options, inputs);
  return inputs;
}

}  // namespace topowatch
