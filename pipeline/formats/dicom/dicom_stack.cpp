#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "base/timestamp.hpp"
#include "pipeline/formats/dicom/dicom_codecs.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::uint32_t kTransferSyntax = 0x00020010, kPerFrameGroups = 0x52009230,
                        kFrameContent = 0x00209111, kFrameMoment = 0x00189074,
                        kStackPlace = 0x00209057, kTimeIndex = 0x00209128, kItemEnd = 0xFFFEE00D,
                        kSequenceEnd = 0xFFFEE0DD, kOpenEnded = 0xFFFFFFFF;

bool is_pixel_data(std::uint32_t tag) {
  return tag == 0x7FE00010 || tag == 0x7FE00008 || tag == 0x7FE00009;
}

// Where the values of a DICOM file's elements are, up to its pixels. A tag is its group, then its
// element. All of it throws StackError.
class DicomElements {
 public:
  struct Extent {
    std::uint64_t offset = 0, length = 0;
  };

  explicit DicomElements(BinaryFile& file)
      : file_(file), at_(file.text(128, 4) == "DICM" ? 132 : 0) {
    constexpr std::string_view kStandard = "1.2.840.10008.1.2";
    while (file_.integer(at_, 2) == 2) {
      const Element element = take_element(true);
      keep(element, 0);
      at_ += element.value.length;
    }
    syntax = text(kTransferSyntax);
    if (syntax.starts_with(kStandard)) syntax.erase(0, kStandard.size());
    if (syntax == ".1.99")
      throw StackError("it is deflated; unpack it with DCMTK: dcmconv +te IN OUT");
    if (syntax == ".2") order = std::endian::big;
    // Some programs write implicit types whatever the syntax says.
    const std::string type = file_.text(at_ + 4, 2);
    read_set(file_.size(),
             std::ranges::all_of(type, [](char letter) { return letter >= 'A' && letter <= 'Z'; }),
             0);
    if (pixel_tag == 0) throw StackError("it is a DICOM file with no pixels, or a truncated one");
  }

  // These find only elements outside any sequence. The text is empty if there is none.
  [[nodiscard]] std::string bytes(std::uint32_t tag) const {
    constexpr std::uint64_t kMostBytes = 1 << 24;
    const auto found = values_.find(tag);
    return found == values_.end()
               ? ""
               : file_.text(found->second.offset, std::min(found->second.length, kMostBytes));
  }

  [[nodiscard]] std::string text(std::uint32_t tag) const {
    const std::string padded = bytes(tag);
    return padded.substr(0, padded.find_last_not_of(std::string_view(" \0", 2)) + 1);
  }

  [[nodiscard]] std::vector<double> decimals(std::uint32_t tag) const {
    const std::string list = text(tag);
    std::vector<double> numbers;
    for (std::size_t at = 0; at < list.size();
         at = std::min(list.find('\\', at), list.size()) + 1) {
      numbers.push_back(std::strtod(&list[at], nullptr));
    }
    return numbers;
  }

  [[nodiscard]] double decimal(std::uint32_t tag, double otherwise) const {
    const std::vector<double> numbers = decimals(tag);
    return numbers.empty() || !(std::abs(numbers[0]) < 1e15) ? otherwise : numbers[0];
  }

  [[nodiscard]] int word(std::uint32_t tag, int otherwise) const {
    const std::string value = bytes(tag);
    return value.size() < 2 ? otherwise : static_cast<int>(integer_in(value.substr(0, 2), order));
  }

  std::string syntax;  // the transfer syntax, after "1.2.840.10008.1.2"
  std::endian order = std::endian::little;
  std::vector<PlaneLabel> labels;  // of each frame, in an enhanced file
  bool counts_time = false;        // in those
  std::uint32_t pixel_tag = 0;
  bool encapsulated = false;
  std::vector<Extent> pixels;  // if they are encapsulated, in fragments

 private:
  struct Element {
    std::uint32_t tag = 0;
    bool sequence = false, unknown = false;
    Extent value;
  };

  Element take_element(bool explicit_types) {
    constexpr std::string_view kLongTypes = "OB OD OF OL OV OW SQ SV UC UN UR UT UV";
    const auto take = [&](std::size_t count) {
      return file_.integer((at_ += count) - count, count, order);
    };
    Element element{.tag = static_cast<std::uint32_t>(take(2) << 16)};
    element.tag |= take(2);
    if (explicit_types && element.tag >> 16 != 0xFFFE) {
      const std::string type = file_.text(at_, 2);
      const bool is_long = kLongTypes.find(type) != std::string_view::npos;
      at_ += is_long ? 4 : 2;
      element.value.length = take(is_long ? 4 : 2);
      element.unknown = type == "UN";
      element.sequence = type == "SQ";
    } else {
      element.value.length = take(4);
      element.sequence = element.tag == kPerFrameGroups || element.tag == kFrameContent;
    }
    element.value.offset = at_;
    if (element.value.length != kOpenEnded)
      check_file_holds(file_.size(), at_, 1, element.value.length);
    return element;
  }

  void read_items(const Element& sequence, bool explicit_types, int depth) {
    const auto end_of = [](Extent value) {
      return value.length == kOpenEnded ? UINT64_MAX : value.offset + value.length;
    };
    const bool frames = depth == 0 && sequence.tag == kPerFrameGroups;
    while (at_ < end_of(sequence.value)) {
      const Element item = take_element(false);
      if (item.tag == kSequenceEnd) break;
      if (frames) labels.emplace_back();
      if (depth == 0) in_frame_ = frames;
      if (!is_pixel_data(sequence.tag)) {
        read_set(end_of(item.value), explicit_types, depth + 1);
        continue;
      }
      check_file_holds(file_.size(), at_, 1, item.value.length);
      if (depth == 0) pixels.push_back(item.value);
      at_ += item.value.length;
    }
  }

  void read_set(std::uint64_t end, bool explicit_types, int depth) {
    constexpr int kDeepest = 32;
    if (depth > kDeepest) throw StackError("its DICOM sequences are nested too deeply");
    while (at_ < end && pixel_tag == 0) {
      const Element element = take_element(explicit_types);
      if (element.tag == kItemEnd) return;
      const bool open_ended = element.value.length == kOpenEnded;
      if (element.sequence || open_ended) {
        read_items(element, explicit_types && !element.unknown, depth);
      } else {
        keep(element, depth);
      }
      if (!open_ended) at_ = element.value.offset + element.value.length;
      if (depth > 0 || !is_pixel_data(element.tag)) continue;
      pixel_tag = element.tag;
      encapsulated = open_ended;
      if (!encapsulated) pixels = {element.value};
      if (encapsulated && !pixels.empty())
        pixels.erase(pixels.begin());  // a table of offsets, often empty
    }
  }

  void keep(const Element& element, int depth) {
    const auto& [offset, length] = element.value;
    if (depth == 0) values_[element.tag] = element.value;
    if (depth == 0 || !in_frame_) return;
    if (element.tag == kFrameMoment)
      labels.back().seconds =
          parse_moment(file_.text(offset, std::min<std::uint64_t>(length, 26))).value_or(kNoTime);
    if (length != 4) return;
    if (element.tag == kStackPlace)
      labels.back().slice = static_cast<std::int64_t>(file_.integer(offset, 4, order));
    if (element.tag != kTimeIndex) return;
    labels.back().time = static_cast<std::int64_t>(file_.integer(offset, 4, order));
    counts_time = true;
  }

  BinaryFile& file_;
  std::uint64_t at_ = 0;
  bool in_frame_ = false;  // within the per-frame functional groups
  std::map<std::uint32_t, Extent> values_;
};

enum DicomTag : std::uint32_t {
  kAcquisitionDate = 0x00080022,
  kAcquisitionMoment = 0x0008002A,
  kAcquisitionTime = 0x00080032,
  kCineRate = 0x00180040,
  kFrameTime = 0x00181063,
  kFrameTimes = 0x00181065,
  kInstanceNumber = 0x00200013,
  kPlanePlace = 0x00200032,
  kSamplesPerPixel = 0x00280002,
  kPhotometric = 0x00280004,
  kPlanar = 0x00280006,
  kFrameCount = 0x00280008,
  kHeight = 0x00280010,
  kWidth = 0x00280011,
  kBitsAllocated = 0x00280100,
  kBitsStored = 0x00280101,
  kSigned = 0x00280103,
  kIntercept = 0x00281052,
  kSlope = 0x00281053,
  kPaletteRange = 0x00281101,
  kRedPalette = 0x00281201,
  kFloatPixels = 0x7FE00008,
};

class DicomStack : public Stack {
 public:
  explicit DicomStack(const SourceOptions& options)
      : file_(options.url),
        tags_(file_),
        shape_{.width = tags_.word(kWidth, 0),
               .height = tags_.word(kHeight, 0),
               .samples = tags_.word(kSamplesPerPixel, 1),
               .bits = tags_.word(kBitsAllocated, 0),
               .is_signed = tags_.word(kSigned, 0) == 1,
               .said_to_be_rgb = tags_.text(kPhotometric) == "RGB"},
        photometric_(tags_.text(kPhotometric)),
        stored_bits_(tags_.word(kBitsStored, shape_.bits)),
        planar_(tags_.word(kPlanar, 0) == 1),
        slope_(tags_.decimal(kSlope, 1)),
        intercept_(tags_.decimal(kIntercept, 0)) {
    check_frame_size(shape_.width, shape_.height);
    if ((shape_.bits != 8 && shape_.bits != 16 && shape_.bits != 32) || stored_bits_ < 1 ||
        stored_bits_ > shape_.bits || (shape_.samples != 1 && shape_.samples != 3)) {
      throw StackError("its pixels are not grey or colour of 8, 16 or 32 bits; export it as TIFF");
    }
    const auto frames = static_cast<std::int64_t>(tags_.decimal(kFrameCount, 1));
    info_ = {.format = "dicom",
             .bits = shape_.bits,
             .axes = {.times = std::max<std::int64_t>(frames, 1)},
             .samples = shape_.samples,
             .colour = shape_.samples == 3,
             .start = parse_moment(tags_.text(kAcquisitionDate) + tags_.text(kAcquisitionTime)),
             .number = tags_.decimal(kInstanceNumber, 0),
             .view = shown_name(tags_.text(kPlanePlace))};
    if (!info_.start) info_.start = parse_moment(tags_.text(kAcquisitionMoment));
    info_.axes.check();
    find_frames();
    read_times();
    if (photometric_ == "PALETTE COLOR") read_palette();
  }

  void read(std::int64_t plane, std::optional<int> sample, Image& image) override {
    const bool chroma = read_words(plane);
    image.resize(shape_.width, shape_.height);
    for (std::size_t i = 0; i < image.pixels.size(); ++i) {
      image.pixels[i] =
          shape_.samples == 1 ? grey_of(words_[i]) : colour_of(&words_[3 * i], chroma, sample);
    }
  }

 private:
  // Two pixels of "4:2:2" share their chroma.
  [[nodiscard]] std::uint64_t plain_bytes() const {
    const int values = shape_.samples == 3 && photometric_.ends_with("422") ? 2 : shape_.samples;
    return std::uint64_t{1} * shape_.width * shape_.height * values * shape_.bits / 8;
  }

  void find_frames() {
    const std::vector<DicomElements::Extent>& parts = tags_.pixels;
    const std::int64_t frames = info_.axes.times;
    if (!tags_.encapsulated) return check_file_holds(parts[0].length, 0, frames, plain_bytes());
    constexpr int kBestRatio = 1 << 16;
    check_file_holds(file_.size(), 0, 1, plain_bytes() / (tags_.syntax == ".5" ? 64 : kBestRatio));
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (i == 0 || std::ssize(parts) == frames ||
          starts_dicom_picture(file_.text(parts[i].offset, 8)))
        first_fragments_.push_back(i);
    }
    if (std::ssize(first_fragments_) < frames) {
      throw StackError("it is incomplete: its header claims " + std::to_string(frames) +
                       " frames, but it has " + std::to_string(first_fragments_.size()));
    }
    first_fragments_.push_back(parts.size());
  }

  void read_times() {
    Hyperstack& axes = info_.axes;
    axes.set_interval(1 / tags_.decimal(kCineRate, 0), "s");
    axes.set_interval(tags_.decimal(kFrameTime, 0), "ms");
    axes.seconds = tags_.decimals(kFrameTimes);  // each since the one before
    std::partial_sum(axes.seconds.begin(), axes.seconds.end(), axes.seconds.begin());
    for (double& time : axes.seconds) time /= 1000;
    axes.declared = axes.seconds_per_frame || !axes.seconds.empty() || tags_.counts_time;
    if (std::ssize(tags_.labels) != axes.times || (axes.declared && !tags_.counts_time)) return;
    axes.labels = tags_.labels;
    // Without an index of time, each return to a slice is a further time point.
    std::map<std::int64_t, std::int64_t> visits;
    for (PlaneLabel& label : axes.labels) {
      if (!tags_.counts_time) label.time = visits[label.slice]++;
    }
  }

  // Its range gives the number of entries, the first value that is mapped, and the entries' bits.
  void read_palette() {
    const std::string range = tags_.bytes(kPaletteRange);
    const std::array colours{tags_.bytes(kRedPalette), tags_.bytes(kRedPalette + 1),
                             tags_.bytes(kRedPalette + 2)};
    if (range.size() < 6) return;
    const std::uint64_t count = integer_in(range.substr(0, 2), tags_.order),
                        entries = count == 0 ? 65536 : count;
    const std::size_t each =
        std::min({colours[0].size(), colours[1].size(), colours[2].size()}) / entries;
    palette_start_ = static_cast<std::int64_t>(integer_in(range.substr(2, 2), tags_.order));
    for (std::size_t i = 0; i < entries && (each == 1 || each == 2); ++i) {
      const auto entry = [&](int colour) {
        return static_cast<double>(
            integer_in(std::string_view(colours[colour]).substr(i * each, each), tags_.order));
      };
      palette_.push_back(luma_of(entry(0), entry(1), entry(2)));
    }
  }

  // True if a colour comes as luma and chroma.
  bool read_words(std::int64_t plane) {
    words_.resize(std::size_t{1} * shape_.width * shape_.height * shape_.samples);
    const bool chroma = photometric_.starts_with("YBR");
    if (!tags_.encapsulated) {
      read_plain(file_.text(tags_.pixels[0].offset + plane * plain_bytes(), plain_bytes()));
      return chroma;
    }
    std::string packed;
    for (std::size_t i = first_fragments_[plane]; i < first_fragments_[plane + 1]; ++i) {
      packed += file_.text(tags_.pixels[i].offset, tags_.pixels[i].length);
    }
    if (tags_.syntax != ".5") return decode_dicom_picture(packed, shape_, words_);
    unpack_dicom_runs(packed, shape_, words_);
    return chroma;
  }

  void read_plain(std::string_view bytes) {
    const std::size_t each = shape_.bits / 8, pixels = words_.size() / shape_.samples;
    const bool shared = bytes.size() < words_.size() * each;
    for (std::size_t pixel = 0, word = 0; pixel < pixels; ++pixel) {
      for (int sample = 0; sample < shape_.samples; ++sample, ++word) {
        std::size_t from = planar_ ? sample * pixels + pixel : word;
        if (shared) from = pixel / 2 * 4 + (sample == 0 ? pixel % 2 : 1 + sample);
        words_[word] =
            integer_in(bytes.substr(std::min(from * each, bytes.size()), each), tags_.order);
      }
    }
  }

  [[nodiscard]] float grey_of(std::uint32_t word) const {
    if (tags_.pixel_tag == kFloatPixels) return std::bit_cast<float>(word);
    const std::int64_t range = std::int64_t{1} << stored_bits_;
    std::int64_t value = word & (range - 1);
    if (shape_.is_signed && value >= range / 2) value -= range;
    if (!palette_.empty())
      return palette_[std::clamp<std::int64_t>(value - palette_start_, 0,
                                               std::ssize(palette_) - 1)];
    if (photometric_ == "MONOCHROME1") value = (shape_.is_signed ? -1 : range - 1) - value;
    return static_cast<float>(slope_ * static_cast<double>(value) + intercept_);
  }

  [[nodiscard]] float colour_of(const std::uint32_t* pixel, bool chroma,
                                std::optional<int> sample) const {
    if (!chroma)
      return sample ? static_cast<float>(pixel[*sample]) : luma_of(pixel[0], pixel[1], pixel[2]);
    const double middle = std::ldexp(1, stored_bits_ - 1), blue = pixel[1] - middle,
                 red = pixel[2] - middle;
    const std::array from_luma{1.402 * red, -0.344136 * blue - 0.714136 * red, 1.772 * blue};
    return static_cast<float>(pixel[0] + (sample ? from_luma[*sample] : 0));
  }

  BinaryFile file_;
  DicomElements tags_;
  DicomFrameShape shape_;
  std::string photometric_;
  int stored_bits_;
  bool planar_;
  double slope_, intercept_;
  std::vector<std::size_t> first_fragments_;  // of each frame, and then their end
  std::vector<float> palette_;
  std::int64_t palette_start_ = 0;
  std::vector<std::uint32_t> words_;
};

// Old files begin with their first element. Those that wrap MPEG are left to the reader of video.
bool is_dicom(const FileStart& file) {
  const bool bare = file.extension == ".dcm" && (file.holds_at(0, "\2") || file.holds_at(0, "\10"));
  return (bare || file.holds_at(128, "DICM")) &&
         file.head.find("1.2.840.10008.1.2.4.10") == std::string::npos;
}

}  // namespace

extern const Reader kDicomReader{.extensions = {"dcm"},
                                 .resembles = is_dicom,
                                 .open = open_as<DicomStack>,
                                 .often_no_frames = true};

}  // namespace topowatch
