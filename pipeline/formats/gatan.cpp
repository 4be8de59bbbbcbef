// DigitalMicrograph's DM3 and DM4: a tree of tags, in which each image is a group of ImageList. The
// tree's own numbers are big-endian, and have 4 bytes in DM3 and 8 in DM4.
#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "pipeline/formats/stack/array_stack.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

constexpr const char* kDamagedTags = "its DigitalMicrograph tags are damaged";

// The type that a tag's code stands for; nothing if that is not a number.
std::optional<SampleType> gatan_type(std::uint64_t code, std::endian order) {
  constexpr std::string_view kKinds = "  iiuuffuiuiu";
  constexpr std::array kBits{0, 0, 16, 32, 16, 32, 32, 64, 8, 8, 8, 64, 64};
  if (code >= kBits.size() || kBits[code] == 0) return std::nullopt;
  const SampleKind whole =
      kKinds[code] == 'i' ? SampleKind::signed_integer : SampleKind::unsigned_integer;
  return SampleType{kKinds[code] == 'f' ? SampleKind::floating : whole, kBits[code], order};
}

class GatanTags {
 public:
  struct Tag {
    std::uint64_t offset = 0, bytes = 0;
    std::optional<SampleType> type;  // of the number, or of an array's numbers
  };

  explicit GatanTags(BinaryFile& file) : file_(file) {
    word_ = take(4) == 4 ? 8 : 4;
    take(word_);  // the tree's length, which programs count in different ways
    order_ = take(4) == 0 ? std::endian::big : std::endian::little;
    read_group("", 0);
  }

  [[nodiscard]] int version() const { return word_ == 8 ? 4 : 3; }
  [[nodiscard]] const Tag* find(const std::string& path) const {
    return tags_.contains(path) ? &tags_.at(path) : nullptr;
  }

  std::optional<double> number(const std::string& path) {
    const Tag* tag = find(path);
    if (tag == nullptr || !tag->type || tag->bytes * 8 != std::uint64_t{1} * tag->type->bits)
      return std::nullopt;
    return sample_in(file_.text(tag->offset, tag->bytes), *tag->type);
  }

  // Texts are in UTF-16. Of what is not ASCII, only the micro sign is kept.
  std::string text(const std::string& path) {
    constexpr std::uint64_t kMostBytes = 200;
    const Tag* tag = find(path);
    std::string letters;
    for (std::uint64_t at = 0; tag != nullptr && at + 1 < std::min(tag->bytes, kMostBytes);
         at += 2) {
      const std::uint64_t code = file_.integer(tag->offset + at, 2, order_);
      letters += code == 0xB5 || code == 0x3BC ? 'u' : code < 128 ? static_cast<char>(code) : '?';
    }
    return shown_name(letters);
  }

 private:
  std::uint64_t take(std::size_t bytes) {
    at_ += bytes;
    return file_.integer(at_ - bytes, bytes, std::endian::big);
  }

  void read_group(const std::string& path, int depth) {
    constexpr int kDeepest = 64, kGroup = 20, kValue = 21;
    constexpr std::size_t kMostKept = 100'000;
    if (depth > kDeepest || tags_.size() > kMostKept) throw StackError(kDamagedTags);
    take(2);  // whether it is sorted, and open
    const std::uint64_t count = take(word_);
    for (std::uint64_t i = 0; i < count; ++i) {
      const std::uint64_t kind = take(1), length = take(2);
      const std::string name =
          path + '/' + (length == 0 ? std::to_string(i) : shown_name(file_.text(at_, length)));
      at_ += length + (word_ == 8 ? 8 : 0);
      if (kind == kGroup) {
        read_group(name, depth + 1);
        continue;
      }
      if (kind != kValue) throw StackError(kDamagedTags);
      const Tag tag = read_value();
      if (name.starts_with("/Thumbnails/") ||
          (name.starts_with("/ImageList/") && name.find("/ImageTags/") == std::string::npos))
        tags_[name] = tag;
    }
  }

  // Its type is a list: a code; string, length; struct, 0, n, and n times 0, code; or array, an
  // element's type, count.
  Tag read_value() {
    constexpr std::uint64_t kStruct = 15, kString = 18, kArray = 20, kLongestType = 4096;
    const std::uint64_t mark = take(4), length = take(word_);
    if (mark != 0x25252525 || length == 0 || length > kLongestType) throw StackError(kDamagedTags);
    std::vector<std::uint64_t> words(length);
    for (std::uint64_t& word : words) word = take(word_);
    const bool repeated = length > 1 && (words[0] == kArray || words[0] == kString);
    const std::span element = repeated ? std::span(words).subspan(1, length - 2) : std::span(words);
    const auto bytes_of = [&](std::uint64_t code) -> std::uint64_t {
      if (const auto type = gatan_type(code, order_)) return type->bits / 8;
      throw StackError(kDamagedTags);
    };
    Tag tag{.offset = at_, .bytes = element.empty() ? 1U : 0U};
    if (!element.empty() && element[0] == kStruct) {
      for (std::size_t field = 4; field < element.size(); field += 2)
        tag.bytes += bytes_of(element[field]);
    } else if (!element.empty()) {
      tag.bytes = bytes_of(element[0]);
      tag.type = gatan_type(element[0], order_);
    }
    check_file_holds(file_.size(), at_, repeated ? words.back() : 1, tag.bytes);
    if (repeated) tag.bytes *= words.back();
    at_ += tag.bytes;
    return tag;
  }

  BinaryFile& file_;
  std::uint64_t at_ = 0;
  std::size_t word_ = 4;
  std::endian order_ = std::endian::little;
  std::map<std::string, Tag> tags_;
};

class GatanStack : public RawArrayStack {
 public:
  explicit GatanStack(const SourceOptions& options) : RawArrayStack(options) {
    GatanTags tags(file_);
    info_.format = "dm" + std::to_string(tags.version());
    const std::string image = choose_image(tags, options.position);
    Array array;
    std::vector<std::string> calibrations;  // like the shape, slowest first
    for (int i = 0; const auto size = tags.number(image + "Dimensions/" + std::to_string(i)); ++i) {
      array.shape.insert(array.shape.begin(),
                         *size >= 0 && *size < 1e15 ? static_cast<std::int64_t>(*size) : 0);
      calibrations.insert(calibrations.begin(),
                          image + "Calibrations/Dimension/" + std::to_string(i));
    }
    const std::string unit = array.shape.size() > 2 ? tags.text(calibrations[0] + "/Units") : "";
    if (options.axes.empty() && array.shape.size() > 2 && array.shape[0] > 1 &&
        unit.ends_with("eV")) {
      throw StackError("it is a spectrum image, whose third axis is in " + unit +
                       "; to read that as time, say --axes TYX");
    }
    if (array.shape.size() == 3) array.letters = "TYX";
    const bool doubtful = array.shape.size() == 3 && array.shape[0] > 1 && !seconds_in(unit);
    const GatanTags::Tag& data = *tags.find(image + "Data");
    const SampleType type = pixel_type(tags.number(image + "DataType").value_or(0), data, array);
    check_file_holds(data.offset + data.bytes, data.offset, element_count(array.shape),
                     type.bits / 8);

    const std::size_t time = locate(array, options.axes, type, data.offset).find('T');
    if (time < calibrations.size()) {
      info_.axes.set_interval(tags.number(calibrations[time] + "/Scale").value_or(0),
                              tags.text(calibrations[time] + "/Units"));
    }
    if (doubtful) info_.axes.declared = false;
    if (doubtful && !unit.empty())
      info_.axes.guess = "its third axis is in " + unit + ", but is taken for time";
  }

 private:
  std::string choose_image(GatanTags& tags, std::optional<int> position) {
    std::set<double> thumbnails;
    for (int i = 0;
         const auto index = tags.number("/Thumbnails/" + std::to_string(i) + "/ImageIndex"); ++i)
      thumbnails.insert(*index);
    const auto path_of = [](int i) { return "/ImageList/" + std::to_string(i) + "/ImageData/"; };
    // Unless the file says otherwise, a first image in colour that others follow is the thumbnail.
    if (thumbnails.empty() && tags.number(path_of(0) + "DataType") == kRgba &&
        tags.find(path_of(1) + "Data") != nullptr)
      thumbnails.insert(0);
    std::vector<std::string> images;
    for (int i = 0; tags.find(path_of(i) + "Data") != nullptr; ++i) {
      if (!thumbnails.contains(i)) images.push_back(path_of(i));
    }
    if (images.empty()) throw StackError("it is a DigitalMicrograph file with no image");
    info_.series = std::ssize(images);
    return images[choose_among(info_.series, "position", position, info_.notes)];
  }

  // A colour pixel is stored as one number, and becomes a further axis.
  static SampleType pixel_type(double code, const GatanTags::Tag& data, Array& array) {
    constexpr double kPackedComplex = 5, kByte = 6, kRgb = 8, kSignedByte = 9;
    if (!data.type || code == kPackedComplex || code == 27 || code == 28) {
      throw StackError("its pixels are complex numbers; save their modulus");
    }
    if (code == kRgb || code == kRgba) {
      array.letters = array.shape.size() == 2 ? "YXS" : "TYXS";
      array.shape.push_back(4);
      array.blue_first = true;
    }
    if (code == kByte || array.blue_first) return {};
    return code == kSignedByte ? SampleType{.kind = SampleKind::signed_integer} : *data.type;
  }

  static constexpr double kRgba = 23;
};

// The version, a length, and the byte order as 0 or 1.
bool is_gatan(const FileStart& file) {
  const bool third = file.holds_at(0, "\0\0\0\3"sv);
  return (third || file.holds_at(0, "\0\0\0\4"sv)) && file.holds_at(third ? 8 : 12, "\0\0\0"sv);
}

}  // namespace

extern const Reader kGatanReader{.extensions = {"dm4", "dm3"},
                                 .resembles = is_gatan,
                                 .open = open_as<GatanStack>,
                                 .often_no_frames = true};

}  // namespace topowatch
