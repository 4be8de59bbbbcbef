#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace topowatch {

// One channel in the source's own units, row by row from the top. NaN marks a pixel with no value.
struct Image {
  int width = 0;
  int height = 0;
  std::vector<float> pixels;

  // Keeps the allocation, so a reused image costs none. The values are then unspecified.
  void resize(int new_width, int new_height) {
    width = new_width;
    height = new_height;
    pixels.resize(static_cast<std::size_t>(width) * height);
  }
  [[nodiscard]] float at(int x, int y) const { return pixels[y * width + x]; }
  [[nodiscard]] float& at(int x, int y) { return pixels[y * width + x]; }
};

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
