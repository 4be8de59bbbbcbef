#include "base/files.hpp"

#include <fcntl.h>

#include <algorithm>
#include <system_error>

#include "base/encoding.hpp"
#include "base/file.hpp"

namespace topowatch {

void write_atomically(const std::filesystem::path& path, std::string_view bytes,
                      FileAccess access) {
  const std::filesystem::path folder = std::filesystem::absolute(path).parent_path();
  if (std::filesystem::create_directories(folder)) sync_folder(folder.parent_path());
  // The draft's name is fixed, so that crashes do not pile drafts up.
  const std::filesystem::path draft = path.string() + ".part";
  std::error_code ignored;
  std::filesystem::remove(draft, ignored);
  try {
    File file(draft, O_WRONLY | O_CREAT | O_EXCL);
    if (access == FileAccess::kept) file.copy_access_from(path);
    file.write(0, bytes);
    file.sync();
    std::filesystem::rename(draft, path);
  } catch (const std::system_error&) {
    std::filesystem::remove(draft, ignored);
    throw;
  }
  sync_folder(folder);
}

std::optional<std::string> read_if_present(const std::filesystem::path& path) {
  const std::optional<File> file = File::open_if_present(path);
  if (!file) return std::nullopt;
  return file->read(0, file->size());
}

void sync_folder(const std::filesystem::path& folder) {
  File(folder, O_RDONLY | O_DIRECTORY).sync();
}

std::string safe_file_name(std::string_view name) {
  constexpr std::size_t kLongestStem = 48;
  const auto plain = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
  };
  if (!name.empty() && name.size() <= kLongestStem &&
      std::all_of(name.begin(), name.end(), plain)) {
    return std::string(name);
  }
  std::string stem(name.substr(0, kLongestStem));
  std::replace_if(
      stem.begin(), stem.end(), [&](char c) { return !plain(c) && (c < 'A' || c > 'Z'); }, '_');
  return stem + "-" + short_digest(name);
}

}  // namespace topowatch
