#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace topowatch {

// Of a unit of time, as instruments spell them.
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

  // Slowest first. Throws StackError, also for a letter that stands twice.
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

// "TZ5YX", with a size of 0 where it gives none. Throws std::invalid_argument.
std::vector<Axis> parse_axes(const std::string& letters);

// Gives the axes, one each, to the sizes, or else to those above 1. Nothing if neither fits.
std::optional<std::vector<Axis>> name_axes(std::span<const Axis> axes,
                                           std::span<const std::int64_t> sizes);

// "12 x 20 x 30".
std::string describe_shape(std::span<const std::int64_t> sizes);

}  // namespace topowatch
