#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace topowatch {

// A note of the store, or a small file: {"version": 1, "numbers": {NAME: NUMBER, ...}}.
using SavedNumbers = std::map<std::string, std::uint64_t>;

// Nothing if there is no such file, and no numbers if it is damaged. Throws std::runtime_error if
// it is of a later version.
std::optional<SavedNumbers> load_numbers(const std::filesystem::path& file);
// False if it could not be written, as on a full disk.
bool save_numbers(const std::filesystem::path& file, const SavedNumbers& numbers);

}  // namespace topowatch
