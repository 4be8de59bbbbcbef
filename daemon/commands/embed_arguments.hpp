#pragma once

#include <string>
#include <vector>

#include "daemon/commands/command_line.hpp"
#include "pipeline/embed/embed_source.hpp"

namespace topowatch {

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

}  // namespace topowatch
