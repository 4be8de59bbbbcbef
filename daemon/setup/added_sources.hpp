#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace topowatch {

// A source's lines of YAML, such as "name: gate", each perhaps with a remark.
struct SourceLine {
  std::string setting, remark;
};
using SourceLines = std::vector<SourceLine>;
std::string as_block_list(const std::vector<SourceLines>& sources, std::size_t indent);

// The file's bytes with the sources after its last, and all else as it was. Throws
// std::invalid_argument if that cannot be done.
std::string with_added_sources(const std::filesystem::path& file,
                               const std::vector<SourceLines>& sources);

}  // namespace topowatch
