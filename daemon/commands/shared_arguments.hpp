#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "config/syntax/setting.hpp"
#include "daemon/commands/command_line.hpp"
#include "pipeline/embed/embed_source.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

// The flags of the table of source settings. Those that are given are put in `given`, by their
// keys.
using GivenSettings = std::map<std::string, Setting, std::less<>>;
std::vector<Argument> setting_arguments(GivenSettings& given);

// INPUT, and the flags that say how to read it, followed by the command's own arguments.
std::vector<Argument> input_arguments(SourceOptions& source, const std::vector<Argument>& others);

// The flags that say how frames become features.
struct EmbedArguments {
  std::string embedding = "fstat";
  std::vector<double> sigmas{2.0};
  bool polynomial = false;
  std::vector<Polygon> regions;  // options() has the region if there is just one
  std::string backend = "union_find";
  int threads = 0;

  // A command handles its `further_embeddings` itself; options() takes them for fstat.
  std::vector<Argument> arguments(const std::vector<std::string>& further_embeddings = {});
  // Throws std::invalid_argument naming the flag that is wrong.
  [[nodiscard]] EmbedOptions options() const;
};

// A time, or an age at `now`. Nothing for an empty text.
std::optional<WallTime> read_time(const std::string& flag, const std::string& text,
                                  WallTime now = wall_time());

// Throws std::invalid_argument if `file` holds something and has another extension, so that a slip
// cannot replace a recording or the configuration.
void refuse_other_kind(const std::string& flag, const std::filesystem::path& file,
                       std::string_view extension);
// Throws std::runtime_error, so that no long work is done for a file that cannot be written.
void require_writable(const std::string& flag, const std::filesystem::path& file);

}  // namespace topowatch
