#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "core/image.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

// The seconds in a unit of time, as instruments spell it.
std::optional<double> seconds_in(std::string_view unit);

// Makes the times of frames count from 0 and rise: a missing one (NaN), and one that a coarse clock
// gave to the frame before too, is put evenly between its neighbours. False if they fall, or if
// fewer than two differ.
bool make_timeline(std::vector<double>& seconds);

// What is wrong with a file, in words that follow its name.
struct StackError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline constexpr std::int64_t kMaxPlanes = INT32_MAX;
inline constexpr std::int64_t kMaxChannels = 65536;
inline constexpr double kNoTime = std::numeric_limits<double>::quiet_NaN();

// T is time, Z the slices, C the channels and P the positions. Y and X are the rows and columns of
// a plane, and S the colours of a pixel.
struct Axis {
  char letter = 'T';
  std::int64_t size = 0;
};

// Where a plane belongs. The numbers need only be in order.
struct PlaneLabel {
  std::int64_t channel = 0, slice = 0, time = 0, position = 0;
  double seconds = kNoTime;
  bool used = true;  // not so for what a scanner records while it flies back
};

// How a file's planes are arranged.
struct Hyperstack {
  std::int64_t channels = 1, slices = 1, times = 1, positions = 1;
  std::string order = "CZTP";              // fastest first; axes of size 1 may be missing
  std::vector<PlaneLabel> labels;          // if not empty, one a plane, instead of the above
  std::vector<std::string> channel_names;  // may be fewer than the channels, or empty
  std::optional<double> seconds_per_frame;
  std::vector<double> seconds;  // of each time point, from any origin; may be empty or hold kNoTime
  bool declared = true;         // whether the file says which axis is time
  std::string guess;            // if it does not and there was a choice, the one that was made

  // Takes the slowest axis first. Throws StackError, also for a letter that stands twice.
  static Hyperstack of(std::span<const Axis> axes);

  [[nodiscard]] std::int64_t planes() const { return channels * slices * times * positions; }
  [[nodiscard]] std::int64_t plane(const PlaneLabel& label) const;
  // Throws StackError for sizes that are not positive or are past the limits.
  void check() const;
  // Ignores an interval or a unit that makes no sense.
  void set_interval(double interval, std::string_view unit);
  // Arranges the planes as --axes says. Throws std::invalid_argument if they do not fit it.
  void rearrange(const std::string& letters);
};

// Reads a text such as "TZ5YX". An axis without a size gets 0. Throws std::invalid_argument.
std::vector<Axis> parse_axes(const std::string& letters);

// Gives the axes, one each, to the sizes, or else to those above 1. Nothing if neither fits.
std::optional<std::vector<Axis>> name_axes(std::span<const Axis> axes,
                                           std::span<const std::int64_t> sizes);

// Writes the sizes as "12 x 20 x 30".
std::string describe_shape(std::span<const std::int64_t> sizes);

// Throws StackError for a frame that is empty or larger than kMaxFramePixels.
void check_frame_size(std::int64_t width, std::int64_t height);
// Throws StackError unless `count` blocks of `each` bytes from `start` on lie within the file.
void check_file_holds(std::uint64_t file_size, std::uint64_t start, std::uint64_t count,
                      std::uint64_t each);
// One step of a maximum projection. False if the two differ in size.
[[nodiscard]] bool keep_brightest(Image& frame, const Image& slice);
// A name from a file, fit for a message: without control characters, and not too long.
std::string shown_name(std::string_view name);
// Picks the wanted one of `count` channels or positions (`what`). If none is wanted, it picks the
// first and notes that there are others. Throws std::invalid_argument.
std::int64_t choose_among(std::int64_t count, const std::string& what, std::optional<int> wanted,
                          std::vector<std::string>& notes);

// The channel that the options ask for, by number or by one of `names`: in any letter case, or a
// part that only one has. It is then used up. Throws std::invalid_argument.
std::optional<int> take_channel(SourceOptions& options, const std::vector<std::string>& names);

struct StackInfo {
  std::string format;
  int bits = 8;
  Hyperstack axes;
  int samples = 1;                     // values in a pixel
  bool colour = false;                 // the first three are red, green and blue
  std::int64_t series = 1;             // if more, the reader has chosen one by the position
  std::set<std::int64_t> blank_times;  // at which nothing was recorded
  std::optional<double> start;         // when it was taken, in seconds of its run's clock
  double number = 0;                   // its place among files that have the same start, or none
  std::string view;  // such as a filter: files of one folder that differ in it are not one series
  std::vector<std::string> notes;
  std::vector<std::string> companions;  // other files of its folder that it describes
};

// A file of planes that can be read in any order. All of it throws StackError.
class Stack {
 public:
  virtual ~Stack() = default;
  [[nodiscard]] const StackInfo& info() const { return info_; }
  // Without a `sample`, it reads the luma of a colour pixel, or the first value of any other.
  virtual void read(std::int64_t plane, std::optional<int> sample, Image& image) = 0;

 protected:
  StackInfo info_;
};

inline constexpr std::size_t kHeadBytes = 1024;

struct FileStart {
  std::string head;  // kHeadBytes, unless the file is shorter
  std::uint64_t size = 0;
  std::string extension;

  [[nodiscard]] bool holds_at(std::size_t offset, std::string_view mark) const {
    return offset < head.size() && head.compare(offset, mark.size(), mark) == 0;
  }
};

// A format: one row of the list in readers.cpp.
struct Reader {
  std::array<std::string_view, 6> extensions{};   // of the files that a folder is searched for
  std::array<std::string_view, 4> marks{};        // its files begin with one of these
  bool (*resembles)(const FileStart&) = nullptr;  // asked when no format's mark is there
  std::unique_ptr<Stack> (*open)(const SourceOptions&) = nullptr;
  bool has_datasets = false;     // it heeds SourceOptions::dataset
  bool often_no_frames = false;  // in a folder, its files may be results or references
  bool may_be_packed = true;     // with gzip
};

template <class Format>
std::unique_ptr<Stack> open_as(const SourceOptions& options) {
  return std::make_unique<Format>(options);
}

}  // namespace topowatch
