#include "pipeline/formats/npy.hpp"

#include <algorithm>
#include <charconv>

#include "pipeline/formats/stack/array_stack.hpp"

namespace topowatch {
namespace {

// The header is a Python dictionary: {'descr': '<u2', 'fortran_order': False, 'shape': (9, 20, 30)}
std::string_view entry_of(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  const std::size_t start = colon < header.size() ? header.find_first_not_of(": ", colon) : colon;
  if (start >= header.size()) throw StackError("its NumPy header is damaged");
  return header.substr(start);
}

SampleType npy_type(std::string_view entry) {  // such as '<u2'
  SampleType type{.bits = 0};
  if (entry.size() > 4 && entry[0] == entry[4] && std::string_view("uifb").find(entry[2]) < 4) {
    type.bits = 8 * (entry[3] - '0');
    if (entry[1] == '<' || entry[1] == '>')
      type.order = entry[1] == '>' ? std::endian::big : std::endian::little;
    if (entry[2] == 'i') type.kind = SampleKind::signed_integer;
    if (entry[2] == 'f') type.kind = SampleKind::floating;
  }
  if (!type.supported()) {
    throw StackError(
        "its array holds objects, records or complex numbers; save it with integers or floats");
  }
  return type;
}

Extents npy_shape(std::string_view entry) {
  constexpr std::size_t kMostAxes = 64;
  entry = entry.substr(0, entry.find(')'));
  Extents shape;
  while (true) {
    entry.remove_prefix(std::min(entry.find_first_not_of("(, L"), entry.size()));
    if (entry.empty()) return shape;
    const auto [end, error] =
        std::from_chars(entry.data(), entry.data() + entry.size(), shape.emplace_back());
    if (error != std::errc() || shape.size() > kMostAxes)
      throw StackError("its NumPy header gives no usable shape");
    entry.remove_prefix(end - entry.data());
  }
}

struct NpyHeader {
  explicit NpyHeader(BinaryFile& file) {
    constexpr std::size_t kMostHeaderBytes = 1 << 16;
    const std::size_t length_bytes = file.integer(6, 1) == 1 ? 2 : 4;  // by the version
    const std::uint64_t start = 8 + length_bytes, length = file.integer(8, length_bytes);
    check_file_holds(file.size(), start, 1, length);
    const std::string header = file.text(start, std::min<std::uint64_t>(length, kMostHeaderBytes));
    type = npy_type(entry_of(header, "descr"));
    shape = npy_shape(entry_of(header, "shape"));
    first_fastest = entry_of(header, "fortran_order").starts_with("True");
    offset = start + length;
    check_file_holds(file.size(), offset, element_count(shape), type.bits / 8);
    if (file.text(offset + element_count(shape) * (type.bits / 8), kNpyMark.size()) == kNpyMark)
      throw StackError("it holds several arrays, one after another; join them with numpy.stack");
  }

  SampleType type;
  Extents shape;
  bool first_fastest = false;
  std::uint64_t offset = 0;
};

class NpyStack : public RawArrayStack {
 public:
  explicit NpyStack(const SourceOptions& options) : RawArrayStack(options) {
    const NpyHeader header(file_);
    info_.format = "npy";
    locate({.shape = header.shape, .first_fastest = header.first_fastest}, options.axes,
           header.type, header.offset);
  }
};

}  // namespace

std::optional<int> npy_axes(const std::string& path) {
  try {
    BinaryFile file(path);
    if (file.head(kNpyMark.size()) != kNpyMark) return std::nullopt;
    try {
      return static_cast<int>(NpyHeader(file).shape.size());
    } catch (const StackError&) {
      return 0;  // reading it says what is wrong
    }
  } catch (const StackError&) {
    return std::nullopt;
  }
}

Eigen::MatrixXd read_npy_series(const std::string& path, std::int64_t most_values) {
  BinaryFile file(path);
  const NpyHeader header(file);
  const std::int64_t count = element_count(header.shape), size = header.type.bits / 8;
  if (header.shape.empty()) throw StackError("it holds one number, and no series");
  if (count > most_values)
    throw StackError("it has over " + std::to_string(most_values) + " values; analyse it in parts");
  const std::string bytes = file.text(header.offset, count * size);
  const std::int64_t rows = header.shape[0], columns = count / rows;
  Eigen::MatrixXd series(rows, columns);
  for (std::int64_t i = 0; i < count; ++i) {
    (header.first_fastest ? series(i) : series(i / columns, i % columns)) =
        sample_in(std::string_view(bytes).substr(i * size, size), header.type);
  }
  return series;
}

extern const Reader kNpyReader{
    .extensions = {"npy"}, .marks = {kNpyMark}, .open = open_as<NpyStack>, .often_no_frames = true};

}  // namespace topowatch
