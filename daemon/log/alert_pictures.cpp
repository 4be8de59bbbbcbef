#include "daemon/log/alert_pictures.hpp"

#include <algorithm>
#include <cctype>

#include "daemon/state/files.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kPrefix = "pictures/";
constexpr std::string_view kSuffix = ".jpg";
constexpr std::size_t kLongestPath = 200;

std::string save(const std::filesystem::path& folder, const std::string& stem,
                 const Picture& picture) {
  if (picture.bytes.empty()) return {};
  std::string path = std::string(kPrefix).append(stem).append(kSuffix);
  write_atomically(folder / path, encode_jpeg(picture));
  return path;
}

}  // namespace

AlertPictures save_pictures(const std::filesystem::path& folder, const std::string& id,
                            const SceneChanged& changed) {
  return {.before = save(folder, id + "-before", changed.before),
          .after = save(folder, id + "-after", changed.after),
          .marked = save(folder, id + "-marked", changed.marked)};
}

bool is_picture_path(std::string_view path) {
  if (!path.starts_with(kPrefix) || !path.ends_with(kSuffix) || path.size() > kLongestPath) {
    return false;
  }
  return std::all_of(path.begin() + kPrefix.size(), path.end() - kSuffix.size(),
                     [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; });
}

std::optional<std::string> load_picture(const std::filesystem::path& folder,
                                        std::string_view path) {
  if (!is_picture_path(path)) return std::nullopt;
  return read_if_present(folder / path);
}

}  // namespace topowatch
