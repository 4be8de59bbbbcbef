#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace topowatch {

// For people to look at: 8 bits, grey or RGB, row by row.
struct Picture {
  int width = 0;
  int height = 0;
  int channels = 1;
  std::vector<std::uint8_t> bytes;
  bool operator==(const Picture&) const = default;
};

// A camera's view as it was commissioned, or none. Options are copied often, so they share it.
struct ReferencePicture {
  std::shared_ptr<const Picture> picture;
  bool operator==(const ReferencePicture& other) const {
    return picture == other.picture || (picture && other.picture && *picture == *other.picture);
  }
};

}  // namespace topowatch
