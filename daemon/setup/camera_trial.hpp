#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/detector/camera/quality/quality.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

struct CameraTrial {
  std::string name, site;
  SourceOptions source;
  std::vector<SourceOptions> other_streams;  // of the same camera
  std::string finding;                       // what it gives, or what is wrong
  Picture picture;                           // empty if it gave none
  std::int64_t pixels = 0;
  std::vector<Flaw> flaws;

  [[nodiscard]] bool works() const { return !picture.bytes.empty(); }
};

// Each word is URL or NAME=URL. Throws std::invalid_argument.
std::vector<CameraTrial> read_cameras(const std::vector<std::string>& words);
// Throws std::invalid_argument for a URL that can never be opened.
Address usable_address(const SourceOptions& source);
// One without a name is called after its host or file, and a recorder's channels after their paths.
// Throws std::invalid_argument for a name that is `taken` or given twice, or as usable_address().
void name_cameras(std::vector<CameraTrial>& trials, std::set<std::string> taken);

// Reads a picture from each, several at a time. The smallest stream that works becomes its source.
void try_cameras(std::vector<CameraTrial>& trials);

// For a terminal with 24-bit colour: two pixels to a character, one above the other.
std::string picture_as_text(const Picture& picture);

}  // namespace topowatch
