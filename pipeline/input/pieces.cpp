#include "pipeline/input/open_source.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <string_view>

#include "base/text.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

constexpr std::array<std::string_view, 21> kVideoExtensions{
    ".mp4", ".m4v", ".mov",  ".mkv", ".webm", ".ts",   ".mts",  ".m2ts", ".avi", ".flv",  ".asf",
    ".wmv", ".mpg", ".mpeg", ".3gp", ".dav",  ".h264", ".h265", ".264",  ".265", ".mjpeg"};

// The videos in and below a recorder's folder; none for any other folder. A recorder may save a
// picture or two beside each video, and a microscope's frames may have a film beside them.
std::vector<std::string> videos_below(const std::filesystem::path& folder) {
  namespace fs = std::filesystem;
  std::vector<std::string> videos;
  std::size_t images = 0;
  std::error_code error;
  fs::recursive_directory_iterator entry(folder, fs::directory_options::skip_permission_denied,
                                         error);
  for (; !error && entry != fs::end(entry); entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name.starts_with('.') || name.starts_with('@')) {
      entry.disable_recursion_pending();
    } else if (is_video_name(name)) {
      videos.push_back(entry->path());
    } else if (is_image_name(name)) {
      ++images;
    }
  }
  if (images > 0 && (videos.size() < 2 || images > 2 * videos.size())) return {};
  if (error && !videos.empty())
    throw InputError(folder.string() + ": cannot be read: " + error.message());
  // The numbers in a recorder's names are times, such as 07.15.02, and never decimals.
  std::ranges::sort(videos, NaturalOrder{.decimals = false});
  return videos;
}

}  // namespace

bool is_video_name(const std::string& name) {
  return std::ranges::count(kVideoExtensions,
                            lower_case(std::filesystem::path(name).extension().string())) > 0;
}

std::vector<std::string> list_pieces(const SourceOptions& options) {
  const Address first = parse_address(options);
  if (options.pieces.empty()) {
    if (first.kind != AddressKind::path || options.watch) return {};
    return videos_below(first.target);
  }
  std::vector<std::string> inputs{options.url};
  inputs.insert(inputs.end(), options.pieces.begin(), options.pieces.end());
  std::vector<std::string> files;
  for (const std::string& input : inputs) {
    const Address address = parse_address({.url = input});
    std::error_code ignored;
    if (address.kind != AddressKind::path || !std::filesystem::exists(address.target, ignored)) {
      throw InputError(address.shown +
                       ": no such file or folder; only those can be scanned as one");
    }
    const std::vector<std::string> videos = videos_below(address.target);
    files.insert(files.end(), videos.begin(), videos.end());
    if (videos.empty()) files.push_back(address.target);
  }
  return files;
}

}  // namespace topowatch
