#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "base/timestamp.hpp"
#include "pipeline/formats/dicom/dicom_codecs.hpp"
#include "pipeline/formats/dicom/dicom_elements.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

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

extern const Reader kDicomReader{
    .extensions = {"dcm"}, .resembles = is_dicom, .open = open_as<DicomStack>, .often_aside = true};

}  // namespace topowatch
