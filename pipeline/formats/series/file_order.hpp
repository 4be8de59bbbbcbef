#pragma once

#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "pipeline/formats/series/name_axes.hpp"
#include "pipeline/source/source_options.hpp"

// `folder.url` is the folder that the names are in.

namespace topowatch {

// Looks into the first of the files; nothing if it cannot be read, or not yet.
std::optional<FileTraits> traits_of_first(const SourceOptions& folder,
                                          const std::vector<std::string>& names);

struct OrderedFile {
  std::string name;
  std::optional<double> start;  // in seconds from any origin; all files have one, or none
};

// By the times in their headers, a still's date or an in-situ tree's names, or else by their names.
// Where headers tell series apart, as by a filter, this takes one and uses up `folder.channel`.
// Throws std::invalid_argument.
std::vector<OrderedFile> put_in_order(SourceOptions& folder, std::vector<std::string> names,
                                      std::vector<std::string>& notes, const std::stop_token& stop);

}  // namespace topowatch
