#include "pipeline/formats/tiff/tiff_file.hpp"

#include <array>
#include <cstdarg>
#include <cstdio>
#include <utility>

#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::int64_t kMaxPages = 1'000'000;
constexpr tmsize_t kMaxAllocation = tmsize_t{1} << 31;

int keep_complaint(TIFF* /*tiff*/, void* complaint, const char* /*module*/, const char* format,
                   va_list arguments) {
  std::array<char, 200> text{};
  std::vsnprintf(text.data(), text.size(), format, arguments);
  *static_cast<std::string*>(complaint) = text.data();
  return 1;
}

// Instruments write many private tags, and libtiff warns of each.
int ignore_warning(TIFF* /*tiff*/, void* /*data*/, const char* /*module*/, const char* /*format*/,
                   va_list /*arguments*/) {
  return 1;
}

}  // namespace

TiffFile::TiffFile(const std::filesystem::path& path, bool growing) : bytes_(path) {
  const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                             TIFFOpenOptionsFree);
  TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_complaint, &complaint_);
  TIFFOpenOptionsSetWarningHandlerExtR(options.get(), ignore_warning, nullptr);
  TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), kMaxAllocation);
  // m: not mapped, or the whole stack would become resident. c: strips stay as they were written.
  tiff_.reset(TIFFOpenExt(path.c_str(), "rmc", options.get()));
  if (!tiff_) fail("it is a damaged or truncated TIFF");
  description_ = tag<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  try {
    index_pages();
  } catch (const StackError&) {
    if (!growing || offsets_.empty()) throw;
  }
  go_to(0);
}

void TiffFile::index_pages() {
  std::pair<std::uint32_t, std::uint32_t> first_size;
  for (std::int64_t page = 1;; ++page) {
    const std::pair size(tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
                         tag<std::uint32_t>(TIFFTAG_IMAGELENGTH));
    const bool last = TIFFLastDirectory(handle()) != 0;
    const bool extra =
        (tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
    if (offsets_.empty() && (!extra || last)) first_size = size;
    if (size == first_size && (!extra || offsets_.empty())) {
      check_frame_size(size.first, size.second);
      check_page_is_there();
      offsets_.push_back(TIFFCurrentDirOffset(handle()));
    } else if (!extra) {
      ++other_sizes_;
    }
    every_offset_.push_back(TIFFCurrentDirOffset(handle()));
    if (last) break;
    if (page == kMaxPages) throw StackError("it has over 1,000,000 pages; split it");
    complaint_.clear();
    if (TIFFReadDirectory(handle()) == 0) {
      fail("it is truncated or damaged after page " + std::to_string(page));
    }
  }
}

void TiffFile::check_page_is_there() {
  const std::uint32_t chunks =
      TIFFIsTiled(handle()) != 0 ? TIFFNumberOfTiles(handle()) : TIFFNumberOfStrips(handle());
  for (std::uint32_t chunk = 0; chunk < chunks; ++chunk) {
    const std::uint64_t offset = TIFFGetStrileOffset(handle(), chunk);
    const std::uint64_t count = TIFFGetStrileByteCount(handle(), chunk);
    if (offset == 0 || count == 0) {
      throw StackError("it is incomplete: page " + std::to_string(pages() + 1) +
                       " lacks some of the pixels that its header claims");
    }
    check_file_holds(bytes_.size(), offset, 1, count);
  }
}

void TiffFile::go_to(std::int64_t page) {
  complaint_.clear();
  if (page >= pages()) throw StackError("it has no page " + std::to_string(page + 1));
  if (TIFFCurrentDirOffset(handle()) == offsets_[page]) return;
  if (TIFFSetSubDirectory(handle(), offsets_[page]) == 0) {
    fail("its page " + std::to_string(page + 1) + " is damaged");
  }
}

std::optional<TiffFile::RawTag> TiffFile::raw_tag(std::uint16_t name, std::int64_t page) {
  const bool big = TIFFIsBigTIFF(handle()) != 0;
  const std::size_t word = big ? 8 : 4, count_bytes = big ? 8 : 2;
  const auto at = [&](std::uint64_t offset, std::size_t bytes) {
    return bytes_.integer(offset, bytes, byte_order());
  };
  std::uint64_t entry = offsets_[page] + count_bytes;
  for (std::uint64_t left = at(offsets_[page], count_bytes); left > 0;
       --left, entry += 4 + 2 * word) {
    if (at(entry, 2) == name) return RawTag{at(entry + 4, word), at(entry + 4 + word, word)};
  }
  return std::nullopt;
}

void TiffFile::fail(const std::string& what) const {
  throw StackError(complaint_.empty() ? what : what + " (" + complaint_ + ")");
}

}  // namespace topowatch
