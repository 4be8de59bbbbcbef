#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/image.hpp"
#include "core/topology/scratch.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/tiff/tiff_file.hpp"

namespace topowatch {

// How the pixels of a file's current page are stored. Chunks are its strips or its tiles.
struct PageLayout {
  // Throws StackError for a page that cannot be decoded, or claims more than it holds.
  explicit PageLayout(TiffFile& file);

  int width = 0, height = 0;
  std::uint32_t chunk_width = 0, chunk_height = 0;
  std::size_t row_bytes = 0;  // within a chunk
  SampleType type;
  int samples = 1;
  int photometric = PHOTOMETRIC_MINISBLACK;
  bool tiled = false;
  bool planar = false;    // each sample has chunks of its own
  bool rendered = false;  // a colour model that libtiff has to turn into RGB

  [[nodiscard]] bool colour() const {
    return rendered || (photometric == PHOTOMETRIC_RGB && samples >= 3);
  }
  [[nodiscard]] std::uint64_t plane_bytes() const { return row_bytes * height; }
};

struct PageRequest {
  std::optional<int> sample;  // as for Stack::read
  bool keep_indices = false;  // a palette is only a way to display measured values
  // In a stack with one directory: how many planes after the page's own. It is not compressed.
  std::optional<std::int64_t> following_plane;
};

// Turns the current page of a file into an upright image. Throws StackError.
class PageDecoder {
 public:
  void decode(TiffFile& file, const PageRequest& request, Image& image);

 private:
  void read_chunks(TiffFile& file, const PageLayout& page, std::optional<int> sample, Image& image);
  void read_following(TiffFile& file, const PageLayout& page, const PageRequest& request,
                      Image& image);
  void convert_row(const PageLayout& page, const std::uint8_t* row, std::size_t sample_bytes,
                   std::optional<int> sample, std::span<float> out);
  void render(TiffFile& file, const PageLayout& page, std::optional<int> sample, Image& image);

  Scratch<std::uint8_t> chunk_;
  Scratch<std::uint32_t> rendered_;
  std::vector<float> green_, blue_;
};

}  // namespace topowatch
