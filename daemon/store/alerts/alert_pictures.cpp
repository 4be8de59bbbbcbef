#include "daemon/store/alerts/alert_pictures.hpp"

#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <vector>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

struct FileKind {
  std::string_view prefix, suffix;

  [[nodiscard]] std::string path_of(const std::string& stem) const {
    return std::string(prefix).append(stem).append(suffix);
  }

  [[nodiscard]] bool has(std::string_view path) const {
    constexpr std::size_t kLongestPath = 200;
    return path.starts_with(prefix) && path.ends_with(suffix) && path.size() <= kLongestPath &&
           made_of(path.substr(prefix.size(), path.size() - prefix.size() - suffix.size()), "-_");
  }
};

constexpr FileKind kPictureFiles{"pictures/", ".jpg"}, kClipFiles{"clips/", ".mp4"};

struct StoredFile {
  std::string name;
  WallTime saved;
  std::uint64_t bytes = 0;
};

// Includes drafts left by crashes, and leaves out files that topowatch did not write.
std::vector<StoredFile> newest_first(const std::filesystem::path& folder, const FileKind& kind) {
  std::vector<StoredFile> all;
  if (!std::filesystem::exists(folder)) return all;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    std::string name = entry.path().filename().string();
    struct stat status {};
    if (kind.has(std::string(kind.prefix) + name.substr(0, name.rfind(".part"))) &&
        ::stat(entry.path().c_str(), &status) == 0) {
      all.push_back({std::move(name),
                     std::chrono::system_clock::from_time_t(status.st_mtim.tv_sec) +
                         std::chrono::nanoseconds(status.st_mtim.tv_nsec),
                     static_cast<std::uint64_t>(status.st_size)});
    }
  }
  std::ranges::sort(all, std::greater(), &StoredFile::saved);
  return all;
}

void prune_files(const std::filesystem::path& state_dir, const FileKind& kind,
                 const Retention& retention, const PruneOptions& options) {
  std::uint64_t bytes = 0;
  std::vector<std::filesystem::path> left;
  for (const StoredFile& file : newest_first(state_dir / kind.prefix, kind)) {
    bytes += file.bytes;
    const std::string path = std::string(kind.prefix) + file.name;
    if (options.kept.contains(path)) continue;
    left.push_back(state_dir / path);
    if (bytes > retention.max_bytes ||
        options.now - file.saved > Seconds(retention.max_age_seconds)) {
      std::filesystem::remove(left.back());
      left.pop_back();
    }
  }
  const std::size_t within_limits = left.size();
  for (; !left.empty() && !has_room(state_dir); left.pop_back())
    std::filesystem::remove(left.back());
  if (left.size() == within_limits) return;
  spdlog::warn("the disk is nearly full, so {} files in {} were removed before their time",
               within_limits - left.size(), (state_dir / kind.prefix).string());
}

}  // namespace

AlertPictures save_pictures(const std::filesystem::path& folder, const std::string& id,
                            const SceneChanged& changed, AlertPictures given) {
  for (const auto& [role, picture] : {std::pair("before", &changed.before),
                                      {"after", &changed.after},
                                      {"marked", &changed.marked}}) {
    if (picture->bytes.empty() || given.contains(role)) continue;
    given[role] = kPictureFiles.path_of(id + "-" + role);
    write_atomically(folder / given[role], encode_jpeg(*picture));
  }
  return given;
}

std::string clip_path(const std::string& id) { return kClipFiles.path_of(id); }
bool is_picture_path(std::string_view path) { return kPictureFiles.has(path); }
bool is_clip_path(std::string_view path) { return kClipFiles.has(path); }

std::optional<std::string> load_picture(const std::filesystem::path& folder,
                                        std::string_view path) {
  if (!is_picture_path(path) && !is_clip_path(path)) return std::nullopt;
  return read_if_present(folder / path);
}

std::optional<std::string> picture_to_show(const std::filesystem::path& state_dir,
                                           const Alert& alert) {
  for (const char* role : {"marked", "after"}) {
    if (alert.pictures.contains(role)) return load_picture(state_dir, alert.pictures.at(role));
  }
  return std::nullopt;
}

void prune_pictures(const std::filesystem::path& folder, const PruneOptions& options) {
  prune_files(folder, kClipFiles, options.retention.clips, options);
  prune_files(folder, kPictureFiles, options.retention.pictures, options);
}

bool has_room(const std::filesystem::path& folder) {
  std::error_code unknown;
  const std::filesystem::space_info disk = std::filesystem::space(folder, unknown);
  return unknown || disk.available >= std::min<std::uintmax_t>(disk.capacity / 20, 256'000'000);
}

}  // namespace topowatch
