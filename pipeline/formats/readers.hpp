#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {

// Ordered by how faithfully the format stores a frame, the best first.
std::span<const Reader* const> stack_readers();

// The reader for a file; null if none takes it. Throws StackError if it cannot be opened.
const Reader* reader_for(const std::filesystem::path& path);
const Reader* reader_for(const FileStart& file);

// Throws StackError, or std::invalid_argument for options that do not fit the file.
std::unique_ptr<Stack> open_with(const Reader& reader, const SourceOptions& options);

// Throws InputError, with the way in through Python, if this folder is a Zarr store.
void refuse_zarr(const std::string& folder);

}  // namespace topowatch
