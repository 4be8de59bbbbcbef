#include "base/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "base/encoding.hpp"

namespace topowatch {

File::File(std::filesystem::path path, int open_flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), open_flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail("open");
}

std::optional<File> File::open_if_present(const std::filesystem::path& path) {
  try {
    return File(path, O_RDONLY);
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::no_such_file_or_directory) return std::nullopt;
    throw;
  }
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::uint64_t File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) fail("examine");
  return status.st_size;
}

std::string File::read(std::uint64_t offset, std::size_t most) const {
  std::string bytes(most, '\0');
  std::size_t filled = 0;
  while (filled < most) {
    const ssize_t count = ::pread(descriptor_, &bytes[filled], most - filled, offset + filled);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) fail("read");
    if (count > 0) filled += count;
  }
  bytes.resize(filled);
  return bytes;
}

void File::write(std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) fail("write");
    bytes.remove_prefix(count);
    offset += count;
  }
}

void File::append_durably(std::string_view bytes) {
  const std::uint64_t end = size();
  try {
    write(end, bytes);
    sync();
  } catch (const std::system_error&) {
    truncate(end);
    throw;
  }
}

void File::copy_access_from(const std::filesystem::path& other) {
  struct stat model {};
  if (::stat(other.c_str(), &model) != 0 || ::fchmod(descriptor_, model.st_mode) != 0 ||
      ::fchown(descriptor_, model.st_uid, model.st_gid) != 0) {
    fail("keep the owner of " + other.string() + " for");
  }
}

void File::truncate(std::uint64_t size) {
  if (::ftruncate(descriptor_, size) != 0) fail("truncate");
}

void File::sync() {
  // Some file systems cannot sync a folder, and say so with EINVAL.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail("sync");
}

bool File::try_lock() {
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail("lock");
  return false;
}

bool File::still_in_place() const {
  struct stat held {};
  struct stat named {};
  return ::fstat(descriptor_, &held) == 0 && ::stat(path_.c_str(), &named) == 0 &&
         held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

void File::fail(std::string_view action) const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(),
                          "cannot " + std::string(action) + " " + path_.string());
}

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

std::string descriptor_shortage(std::size_t wanted) {
  constexpr std::size_t kSpare = 24;
  constexpr rlim_t kAmple = 100'000;  // not worth the count
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur > kAmple) return {};
  std::error_code failure;
  const std::filesystem::directory_iterator open("/proc/self/fd", failure);
  const std::size_t used = std::distance(begin(open), end(open));
  if (failure != std::errc::too_many_files_open && used + wanted + kSpare <= limit.rlim_cur)
    return {};
  return "topowatch may open only " + std::to_string(limit.rlim_cur) +
         " files and sockets, too few for its sources; raise LimitNOFILE in its unit, or ulimit -n";
}

}  // namespace topowatch
