#pragma once

#include <tiffio.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/image.hpp"
#include "core/topology/scratch.hpp"
#include "pipeline/formats/stack/binary_file.hpp"

namespace topowatch {

// An open TIFF and the index of its pages. All of it throws StackError.
class TiffFile {
 public:
  // One that is `growing` ends before its first incomplete page.
  explicit TiffFile(const std::filesystem::path& path, bool growing = false);
  TiffFile(const TiffFile&) = delete;  // libtiff holds a pointer into it
  TiffFile& operator=(const TiffFile&) = delete;

  // Thumbnails, and pages of another size than the first, are not counted.
  [[nodiscard]] std::int64_t pages() const { return std::ssize(offsets_); }
  [[nodiscard]] std::int64_t pages_of_other_sizes() const { return other_sizes_; }
  [[nodiscard]] const std::string& description() const { return description_; }
  void go_to(std::int64_t page);
  [[nodiscard]] std::int64_t every_page() const { return std::ssize(every_offset_); }
  // Makes pages() count thumbnails and pages of other sizes too, as an OME description does.
  void count_every_page() { offsets_ = every_offset_; }

  [[nodiscard]] TIFF* handle() const { return tiff_.get(); }
  [[nodiscard]] BinaryFile& bytes() { return bytes_; }
  // The value of a tag of the current page.
  template <class T>
  [[nodiscard]] T tag(std::uint32_t name, T otherwise = {}) const {
    TIFFGetField(handle(), name, &otherwise);
    return otherwise;
  }
  // Where the values of a page's tag are, if they do not fit its entry. For tags that libtiff does
  // not know, or whose count breaks TIFF's rules.
  struct RawTag {
    std::uint64_t count = 0, offset = 0;
  };
  [[nodiscard]] std::optional<RawTag> raw_tag(std::uint16_t name, std::int64_t page = 0);
  [[nodiscard]] std::endian byte_order() const {
    return TIFFIsBigEndian(handle()) != 0 ? std::endian::big : std::endian::little;
  }
  // Adds libtiff's last complaint.
  [[noreturn]] void fail(const std::string& what) const;

 private:
  void index_pages();
  void check_page_is_there();

  BinaryFile bytes_;
  std::string complaint_, description_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
  std::vector<std::uint64_t> offsets_, every_offset_;
  std::int64_t other_sizes_ = 0;
};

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
  // For an uncompressed stack with one directory: how many planes to go past the page's own.
  std::optional<std::int64_t> following_plane;
};

// Turns the current page of a file into an upright image. `buffer` is kept from page to page, to
// spare allocations. Throws StackError.
void decode_page(TiffFile& file, const PageRequest& request, Scratch<std::uint8_t>& buffer,
                 Image& image);

}  // namespace topowatch
