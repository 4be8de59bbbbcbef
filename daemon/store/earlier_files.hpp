#pragma once

#include <filesystem>
#include <vector>

#include "daemon/store/indexed_log.hpp"

namespace topowatch {

// Earlier releases kept each note in a small file. This takes those into `log`'s notes, and gives
// the files, which are to be removed once the notes are saved. Until then it can be done again.
// Throws std::runtime_error for a file of a later release.
std::vector<std::filesystem::path> import_earlier_files(const std::filesystem::path& state_dir,
                                                        IndexedLog& log);

}  // namespace topowatch
