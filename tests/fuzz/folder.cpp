// Sources: pipeline/formats/stack/*.cpp pipeline/formats/series/name_*.cpp
// Sources: pipeline/formats/series/image_files.cpp
#include <sstream>

#include "pipeline/formats/readers.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/formats/series/name_axes.hpp"
#include "tests/fuzz/whole_file.hpp"

// Only their extensions would be asked for.
std::span<const topowatch::Reader* const> topowatch::stack_readers() { return {}; }

// A line is a file's name; together they are a picture that may be cut short.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace topowatch;
  reaches_its_end(read_as_file({data, size}, {}));
  std::istringstream lines({data, size});
  NameAxes axes({.watch = size % 2 == 0});
  std::vector<std::string> listing;
  for (std::string name; listing.size() < 40 && std::getline(lines, name);) {
    in_situ_seconds(name);
    listing.push_back(name.substr(0, 255));
    std::vector<std::string> names = listing;
    if (listing.size() % 4 == 0) axes.select_series(names, {.movie = size % 3 == 0});
  }
  return 0;
}
