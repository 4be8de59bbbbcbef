#include "pipeline/formats/tiff/tiff_file.hpp"

#include <algorithm>
#include <cmath>

#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {
namespace {

constexpr std::uint64_t kMaxChunkBytes = std::uint64_t{1} << 31;

SampleType sample_type(const TiffFile& file) {
  const int format = file.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
  SampleType type{.bits = file.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1)};
  if (format == SAMPLEFORMAT_INT) type.kind = SampleKind::signed_integer;
  if (format == SAMPLEFORMAT_IEEEFP) type.kind = SampleKind::floating;
  if (format > SAMPLEFORMAT_VOID || !type.supported()) {
    throw StackError("its samples are complex or of an unusual size (" + std::to_string(type.bits) +
                     " bits); save it with integers or 32-bit floats");
  }
  return type;
}

// Refuses a page that even its compression could not have packed into so small a file.
void check_page_fits(TiffFile& file, const PageLayout& page, int compression) {
  if (TIFFIsCODECConfigured(compression) == 0) {
    throw StackError("its compression (number " + std::to_string(compression) +
                     ") is not supported; save it uncompressed, or with LZW or Deflate");
  }
  const std::uint64_t chunk_bytes = page.row_bytes * page.chunk_height;
  if (page.row_bytes == 0 || page.row_bytes > kMaxChunkBytes || chunk_bytes > kMaxChunkBytes) {
    throw StackError("its strips or tiles are empty or over 2 GiB; save it with smaller ones");
  }
  const bool lossless_stream =
      compression == COMPRESSION_LZW || compression == COMPRESSION_DEFLATE ||
      compression == COMPRESSION_ADOBE_DEFLATE || compression == COMPRESSION_PACKBITS;
  const int best_ratio = compression == COMPRESSION_NONE ? 1 : lossless_stream ? 4096 : 1 << 20;
  const std::uint64_t bytes = std::uint64_t{1} * page.width * page.height * page.type.bits / 8;
  check_file_holds(file.bytes().size(), 0, 1, bytes / best_ratio);
}

void invert(SampleType type, Image& image) {
  double white = type.kind == SampleKind::signed_integer ? -1 : 0;
  if (type.kind == SampleKind::unsigned_integer) white = std::ldexp(1.0, type.bits) - 1;
  for (float& pixel : image.pixels) pixel = static_cast<float>(white - pixel);
}

// A palette that only ever gets brighter is a look-up table for display, and the indices are kept.
void apply_palette(const TiffFile& file, SampleType type, Image& image) {
  std::uint16_t *red = nullptr, *green = nullptr, *blue = nullptr;
  if (type.kind != SampleKind::unsigned_integer || type.bits > 8 ||
      TIFFGetField(file.handle(), TIFFTAG_COLORMAP, &red, &green, &blue) == 0) {
    return;
  }
  std::vector<float> greys(std::size_t{1} << type.bits);
  for (std::size_t i = 0; i < greys.size(); ++i)
    greys[i] = luma_of(red[i], green[i], blue[i]) / 257;
  if (std::ranges::is_sorted(greys)) return;
  for (float& pixel : image.pixels) pixel = greys[static_cast<std::size_t>(pixel)];
}

// Orientations 2 to 4 mirror the image, and 5 to 8 do the same after swapping its axes.
Orientation page_orientation(const TiffFile& file) {
  const int code = file.tag<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
  if (code < ORIENTATION_TOPLEFT || code > ORIENTATION_LEFTBOT) return {};
  const int corner = (code - 1) % 4;
  const bool from_right = corner == 1 || corner == 2, from_bottom = corner >= 2;
  if (code <= 4) return {.mirror_x = from_right, .mirror_y = from_bottom};
  return {.transpose = true, .mirror_x = from_bottom, .mirror_y = from_right};
}

// `row` begins with the wanted sample's plane when the page is planar, and the next plane is
// `sample_bytes` further on.
void convert_row(const PageLayout& page, const std::uint8_t* row, std::size_t sample_bytes,
                 std::optional<int> sample, std::span<float> out) {
  const std::size_t step = page.planar ? 1 : page.samples, next = page.planar ? 0 : 1;
  convert_samples(row, page.type, sample.value_or(0) * next, step, out);
  if (sample || !page.colour()) return;
  std::vector<float> green(out.size()), blue(out.size());
  convert_samples(row + sample_bytes, page.type, next, step, green);
  convert_samples(row + 2 * sample_bytes, page.type, 2 * next, step, blue);
  for (std::size_t x = 0; x < out.size(); ++x) out[x] = luma_of(out[x], green[x], blue[x]);
}

void read_chunks(TiffFile& file, const PageLayout& page, std::optional<int> sample,
                 Scratch<std::uint8_t>& buffer, Image& image) {
  TIFF* tiff = file.handle();
  const int planes = page.planar && page.colour() && !sample ? 3 : 1;
  const std::size_t chunk_bytes = page.row_bytes * page.chunk_height;
  std::uint8_t* chunk = buffer.room(planes * chunk_bytes);
  const auto width = static_cast<std::uint32_t>(page.width);
  const auto height = static_cast<std::uint32_t>(page.height);
  for (std::uint32_t top = 0; top < height; top += page.chunk_height) {
    const std::uint32_t rows = std::min(page.chunk_height, height - top);
    const auto wanted = static_cast<tmsize_t>(page.tiled ? chunk_bytes : rows * page.row_bytes);
    for (std::uint32_t left = 0; left < width; left += page.chunk_width) {
      for (int plane = 0; plane < planes; ++plane) {
        const auto part = static_cast<std::uint16_t>(page.planar ? sample.value_or(plane) : 0);
        std::uint8_t* into = chunk + plane * chunk_bytes;
        const tmsize_t got =
            page.tiled
                ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, part), into, wanted)
                : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, part), into, wanted);
        if (got != wanted) file.fail("a page's pixels are damaged or truncated");
      }
      image.resize(page.width, page.height);  // only now that the page has shown some pixels
      for (std::uint32_t y = 0; y < rows; ++y) {
        convert_row(page, chunk + y * page.row_bytes, page.planar ? chunk_bytes : 0, sample,
                    {&image.at(left, top + y), std::min(page.chunk_width, width - left)});
      }
    }
  }
}

void read_following(TiffFile& file, const PageLayout& page, const PageRequest& request,
                    Scratch<std::uint8_t>& buffer, Image& image) {
  const std::span bytes(buffer.room(page.plane_bytes()), page.plane_bytes());
  file.bytes().read(TIFFGetStrileOffset(file.handle(), 0) + *request.following_plane * bytes.size(),
                    bytes);
  PageLayout raw = page;
  raw.type.order = file.byte_order();
  image.resize(page.width, page.height);
  for (int y = 0; y < page.height; ++y) {
    convert_row(raw, &bytes[y * page.row_bytes], 0, request.sample,
                std::span(&image.at(0, y), page.width));
  }
}

void read_as_rgb(TiffFile& file, const PageLayout& page, std::optional<int> sample, Image& image) {
  const std::size_t count = static_cast<std::size_t>(page.width) * page.height;
  Scratch<std::uint32_t> buffer;
  std::uint32_t* colours = buffer.room(count);
  // Asking for the file's own orientation leaves the rows as they are stored.
  const int orientation = file.tag<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
  if (TIFFReadRGBAImageOriented(file.handle(), page.width, page.height, colours, orientation, 1) ==
      0) {
    file.fail("its colours cannot be read; save it in grey or RGB");
  }
  image.resize(page.width, page.height);
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint32_t colour = colours[i];
    image.pixels[i] = sample ? static_cast<float>(colour >> 8 * *sample & 255)
                             : luma_of(TIFFGetR(colour), TIFFGetG(colour), TIFFGetB(colour));
  }
}

}  // namespace

PageLayout::PageLayout(TiffFile& file)
    : type(sample_type(file)),
      samples(file.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1)),
      photometric(file.tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)),
      tiled(TIFFIsTiled(file.handle()) != 0),
      planar(file.tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE) {
  const auto columns = file.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
  const auto rows = file.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
  check_frame_size(columns, rows);
  if (file.tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1) > 1) {
    throw StackError("its pages are volumes; save it with one plane a page");
  }
  width = static_cast<int>(columns);
  height = static_cast<int>(rows);
  chunk_width = tiled ? file.tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : columns;
  chunk_height = tiled ? file.tag<std::uint32_t>(TIFFTAG_TILELENGTH)
                       : std::min(file.tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP, rows), rows);
  check_frame_size(chunk_width, chunk_height);
  row_bytes = (std::uint64_t{chunk_width} * (planar ? 1 : samples) * type.bits + 7) / 8;
  rendered = photometric > PHOTOMETRIC_MASK && samples >= 3;
  check_page_fits(file, *this, file.tag<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE));
}

void decode_page(TiffFile& file, const PageRequest& request, Scratch<std::uint8_t>& buffer,
                 Image& image) {
  const PageLayout page(file);
  if (request.sample >= page.samples) throw StackError("its pages differ in their channels");
  if (request.following_plane) {
    read_following(file, page, request, buffer, image);
  } else if (page.rendered) {
    read_as_rgb(file, page, request.sample, image);
  } else {
    read_chunks(file, page, request.sample, buffer, image);
  }
  if (page.photometric == PHOTOMETRIC_MINISWHITE) invert(page.type, image);
  if (page.photometric == PHOTOMETRIC_PALETTE && !request.keep_indices) {
    apply_palette(file, page.type, image);
  }
  turn_upright(image, page_orientation(file));
}

}  // namespace topowatch
