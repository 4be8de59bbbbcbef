#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace topowatch {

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

}  // namespace topowatch
