
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMrcHeaderBytes = 1024;

// Byte offsets, from MRC2014 and IMOD's additions.
enum MrcField {
  kColumns = 0,
  kRows = 4,
  kSections = 8,
  kMode = 12,
  kSlicesPerVolume = 36,
  kColumnAxis = 64,
  kLeast = 76,
  kMost = 80,
  kSpaceGroup = 88,
  kExtendedBytes = 92,
  kImodStamp = 152,
  kImodFlags = 156,
  kMark = 208,
};

// Throws StackError for a header that makes no sense, or claims more than the file holds.
class MrcHeader {
 public:
  MrcHeader(std::string head, std::uint64_t file_size) : head_(std::move(head)) {
    if (head_.size() < kMrcHeaderBytes)
      throw StackError("it is truncated: an MRC header alone takes 1024 bytes");
    // The machine stamp is often missing or wrong, so the byte order is the one that makes sense.
    const int as_little = implausible_fields();
    order_ = std::endian::big;
    const int as_big = implausible_fields();
    if (as_little < as_big || (as_little == as_big && head_[kMark + 4] != 0x11))
      order_ = std::endian::little;

    check_frame_size(integer(kColumns), integer(kRows));
    const std::int64_t planes = axes().planes();
    check_file_holds(file_size, offset_of(0), planes, plane_bytes());
  }

  [[nodiscard]] std::int32_t integer(MrcField field) const {
    return static_cast<std::int32_t>(integer_in(head_.substr(field, 4), order_));
  }

  [[nodiscard]] Hyperstack axes() const {
    const std::int32_t sections = integer(kSections), slices = integer(kSlicesPerVolume);
    const bool volumes = integer(kSpaceGroup) >= 401 && integer(kSpaceGroup) <= 630 && slices > 0 &&
                         sections % slices == 0;
    Hyperstack axes = volumes ? Hyperstack{.slices = slices, .times = sections / slices}
                              : Hyperstack{.times = sections, .declared = false};
    axes.check();
    return axes;
  }

  [[nodiscard]] SampleType type() const {
    const std::int32_t mode = integer(kMode);
    if (mode == 0) return {kind_of_bytes(), 8, order_};
    if (mode == 1) return {SampleKind::signed_integer, 16, order_};
    if (mode == 2) return {SampleKind::floating, 32, order_};
    if (mode == 6) return {SampleKind::unsigned_integer, 16, order_};
    if (mode == 12) return {SampleKind::floating, 16, order_};
    if (mode == 101) return {SampleKind::unsigned_integer, 4, order_};
    throw StackError("its MRC mode is " + std::to_string(mode) +
                     (mode == 3 || mode == 4 ? " (complex numbers)" : "") +
                     "; save it in mode 0, 1, 2, 6, 12 or 101");
  }

  // Each row takes whole bytes.
  [[nodiscard]] std::uint64_t plane_bytes() const {
    return (static_cast<std::uint64_t>(integer(kColumns)) * type().bits + 7) / 8 * integer(kRows);
  }

  [[nodiscard]] std::uint64_t offset_of(std::int64_t plane) const {
    return kMrcHeaderBytes + static_cast<std::uint32_t>(integer(kExtendedBytes)) +
           plane * plane_bytes();
  }

 private:
  [[nodiscard]] int implausible_fields() const {
    int count = 0;
    for (const MrcField field : {kColumns, kRows, kSections, kMode, kColumnAxis})
      count += integer(field) < 0 || integer(field) > 65535 ? 1 : 0;
    return count;
  }

  // The standard's bytes are signed, but IMOD's and many older programs' are not.
  [[nodiscard]] SampleKind kind_of_bytes() const {
    constexpr std::int32_t kImod = 1146047817;
    const auto real = [&](MrcField field) { return std::bit_cast<float>(integer(field)); };
    const bool is_unsigned = integer(kImodStamp) == kImod ? (integer(kImodFlags) & 1) == 0
                                                          : real(kLeast) >= 0 && real(kMost) > 127;
    return is_unsigned ? SampleKind::unsigned_integer : SampleKind::signed_integer;
  }

  std::string head_;
  std::endian order_ = std::endian::little;
};

// An MRC file has the mark "MAP ". One that is older than the mark is known by its name, or by a
// header that gives the file's exact size.
bool is_mrc(const FileStart& file) {
  if (file.holds_at(kMark, "MAP ") && file.head.find('\0') < kMode + 4) return true;
  if (file.extension == ".mrc" || file.extension == ".mrcs") return true;
  try {
    const MrcHeader header(file.head, file.size);
    return file.size == header.offset_of(header.axes().planes());
  } catch (const StackError&) {
    return false;
  }
}

class MrcStack : public Stack {
 public:
  explicit MrcStack(const SourceOptions& options)
      : file_(options.url), header_(file_.head(kMrcHeaderBytes), file_.size()) {
    info_ = {.format = "mrc", .bits = header_.type().bits, .axes = header_.axes()};
  }

  void read(std::int64_t plane, std::optional<int> /*sample*/, Image& image) override {
    const SampleType type = header_.type();
    bytes_.resize(header_.plane_bytes());
    file_.read(header_.offset_of(plane), bytes_);
    if (type.bits == 4) {  // the left pixel is in the low half of its byte
      for (std::uint8_t& byte : bytes_) byte = std::rotl(byte, 4);
    }
    image.resize(header_.integer(kColumns), header_.integer(kRows));
    const std::size_t row_bytes = bytes_.size() / image.height;
    for (int y = 0; y < image.height; ++y)
      convert_samples(&bytes_[y * row_bytes], type, 0, 1, std::span(&image.at(0, y), image.width));
  }

 private:
  BinaryFile file_;
  MrcHeader header_;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace

extern const Reader kMrcReader{
    .extensions = {"mrc", "mrcs"}, .resembles = is_mrc, .open = open_as<MrcStack>};

}  // namespace topowatch
