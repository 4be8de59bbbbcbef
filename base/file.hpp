#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace topowatch {

// An open file. Every failure throws std::system_error naming the path.
class File {
 public:
  File(std::filesystem::path path, int open_flags);
  static std::optional<File> open_if_present(const std::filesystem::path& path);  // for reading
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  [[nodiscard]] std::uint64_t size() const;
  // Fewer than `most` bytes only at the end of the file.
  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t most) const;
  void write(std::uint64_t offset, std::string_view bytes);
  // Writes at the end and syncs. After a failure the file has its old length.
  void append_durably(std::string_view bytes);
  // Gives it the owner and the permissions of another file.
  void copy_access_from(const std::filesystem::path& other);
  void truncate(std::uint64_t size);
  void sync();
  // Exclusive until the file is closed or the process ends. False if someone else holds it.
  [[nodiscard]] bool try_lock();
  // False once the path names another file, or none.
  [[nodiscard]] bool still_in_place() const;

 private:
  [[noreturn]] void fail(std::string_view action) const;

  std::filesystem::path path_;
  int descriptor_ = -1;
};

// Whether a replaced file keeps its owner and permissions, or gets those of a new file.
enum class FileAccess { fresh, kept };

// After a crash at any moment the file holds the old bytes or the new; after the call returns, the
// new. Makes missing folders. One writer a path at a time. Throws std::system_error.
void write_atomically(const std::filesystem::path& path, std::string_view bytes,
                      FileAccess access = FileAccess::fresh);

// Nothing if there is no such file. Throws std::system_error.
std::optional<std::string> read_if_present(const std::filesystem::path& path);

// Makes the creation, renaming and removal of the folder's files outlast a power cut.
void sync_folder(const std::filesystem::path& folder);

// One to 73 of [A-Za-z0-9_-], different for different names even where case is ignored. A short
// name of [a-z0-9_-] stays as it is.
std::string safe_file_name(std::string_view name);

// Empty if the process can open `wanted` more files or sockets, and still has some to spare for
// its log and its sinks. Otherwise it says so, with the cure.
std::string descriptor_shortage(std::size_t wanted = 0);

}  // namespace topowatch
