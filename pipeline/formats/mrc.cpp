
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMrcHeaderBytes = 1024;

// Byte offsets, from MRC2014 and IMOD's additions.
enum Field {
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

class Fields {
 public:
  // The machine stamp is often missing or wrong, so the byte order is the one that makes sense.
  explicit Fields(std::string_view head) : head_(head) {
    const int as_little = nonsense();
    order_ = std::endian::big;
    const int as_big = nonsense();
    if (as_little < as_big || (as_little == as_big && head[kMark + 4] != 0x11)) {
      order_ = std::endian::little;
    }
  }
  [[nodiscard]] std::endian order() const { return order_; }
  [[nodiscard]] std::int32_t integer(Field field) const {
    return static_cast<std::int32_t>(integer_in(head_.substr(field, 4), order_));
  }
  [[nodiscard]] float real(Field field) const { return std::bit_cast<float>(integer(field)); }

 private:
  [[nodiscard]] int nonsense() const {
    int count = 0;
    for (const Field field : {kColumns, kRows, kSections, kMode, kColumnAxis}) {
      count += integer(field) < 0 || integer(field) > 65535 ? 1 : 0;
    }
    return count;
  }

  std::string_view head_;
  std::endian order_ = std::endian::little;
};

// The standard's bytes are signed, but IMOD's and many older programs' are not.
SampleKind kind_of_bytes(const Fields& fields) {
  constexpr std::int32_t kImod = 1146047817;
  const bool is_unsigned = fields.integer(kImodStamp) == kImod
                               ? (fields.integer(kImodFlags) & 1) == 0
                               : fields.real(kLeast) >= 0 && fields.real(kMost) > 127;
  return is_unsigned ? SampleKind::unsigned_integer : SampleKind::signed_integer;
}

SampleType sample_type(const Fields& fields) {
  const std::int32_t mode = fields.integer(kMode);
  if (mode == 0) return {kind_of_bytes(fields), 8, fields.order()};
  if (mode == 1) return {SampleKind::signed_integer, 16, fields.order()};
  if (mode == 2) return {SampleKind::floating, 32, fields.order()};
  if (mode == 6) return {SampleKind::unsigned_integer, 16, fields.order()};
  if (mode == 12) return {SampleKind::floating, 16, fields.order()};
  if (mode == 101) return {SampleKind::unsigned_integer, 4, fields.order()};
  throw StackError("its MRC mode is " + std::to_string(mode) +
                   (mode == 3 || mode == 4 ? " (complex numbers)" : "") +
                   "; save it in mode 0, 1, 2, 6, 12 or 101");
}

Hyperstack axes_of(const Fields& fields) {
  Hyperstack axes{.times = fields.integer(kSections), .declared = false};
  const std::int32_t group = fields.integer(kSpaceGroup), slices = fields.integer(kSlicesPerVolume);
  if (group >= 401 && group <= 630 && slices > 0 && axes.times % slices == 0) {
    axes.slices = slices;
    axes.times /= slices;
    axes.declared = true;
  }
  axes.check();
  return axes;
}

struct MrcHeader {
  int width = 0, height = 0;
  Hyperstack axes;
  SampleType type;
  std::uint64_t data_offset = 0;

  [[nodiscard]] std::uint64_t row_bytes() const {
    return (static_cast<std::uint64_t>(width) * type.bits + 7) / 8;
  }
};

MrcHeader parse_mrc_header(std::string_view head, std::uint64_t file_size) {
  if (head.size() < kMrcHeaderBytes) {
    throw StackError("it is truncated: an MRC header alone takes 1024 bytes");
  }
  const Fields fields(head);
  check_frame_size(fields.integer(kColumns), fields.integer(kRows));
  MrcHeader header{
      .width = fields.integer(kColumns),
      .height = fields.integer(kRows),
      .axes = axes_of(fields),
      .type = sample_type(fields),
      .data_offset = kMrcHeaderBytes + static_cast<std::uint32_t>(fields.integer(kExtendedBytes))};
  check_file_holds(file_size, header.data_offset, header.axes.planes(),
                   header.row_bytes() * header.height);
  return header;
}

// An MRC file has the mark "MAP ". One that is older than the mark is known by its name, or by a
// header that gives the file's exact size.
bool is_mrc(const FileStart& file) {
  const std::string_view head = file.head;
  if (head.size() >= kMark + 4 && head.substr(kMark, 4) == "MAP " &&
      head.substr(0, kMode + 4).find('\0') != std::string_view::npos) {
    return true;
  }
  if (file.extension == ".mrc" || file.extension == ".mrcs") return true;
  try {
    const MrcHeader header = parse_mrc_header(head, file.size);
    return file.size ==
           header.data_offset + header.axes.planes() * header.row_bytes() * header.height;
  } catch (const StackError&) {
    return false;
  }
}

class MrcStack : public Stack {
 public:
  explicit MrcStack(const SourceOptions& options)
      : file_(options.url), header_(parse_mrc_header(file_.head(kMrcHeaderBytes), file_.size())) {
    info_ = {.format = "mrc", .bits = header_.type.bits, .axes = header_.axes};
  }

  void read(std::int64_t plane, std::optional<int> /*sample*/, Image& image) override {
    const std::size_t row_bytes = header_.row_bytes();
    bytes_.resize(row_bytes * header_.height);
    file_.read(header_.data_offset + plane * bytes_.size(), bytes_);
    if (header_.type.bits == 4) {  // the left pixel is in the low half of its byte
      for (std::uint8_t& byte : bytes_) byte = std::rotl(byte, 4);
    }
    image.resize(header_.width, header_.height);
    for (int y = 0; y < image.height; ++y) {
      convert_samples(&bytes_[y * row_bytes], header_.type, 0, 1,
                      std::span(&image.at(0, y), image.width));
    }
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
