#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace topowatch {

// yaml-cpp's own tree keeps duplicate keys without a word, knows no merge keys and may hold cycles.
struct YamlNode {
  enum class Shape { nothing, scalar, list, section };
  struct Entry {
    std::string key;  // empty in a list
    int line = 0;
    std::shared_ptr<const YamlNode> value;  // an alias shares its anchor's
  };

  Shape shape = Shape::nothing;
  int line = 1;
  std::size_t height = 0;  // levels below this one
  std::string text;
  std::vector<Entry> entries;
};

struct SyntaxError : std::runtime_error {
  SyntaxError(int at_line, const std::string& problem)
      : std::runtime_error(problem), line(at_line) {}
  int line;
};

// One document, with its merge keys (<<) applied. Throws SyntaxError.
std::shared_ptr<const YamlNode> parse_yaml(const std::string& text);

}  // namespace topowatch
