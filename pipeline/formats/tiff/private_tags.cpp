// MetaMorph's STK and Zeiss's LSM, which keep their axes in a binary tag.
#include <algorithm>
#include <bit>

#include "pipeline/formats/tiff/description.hpp"

namespace topowatch {

// The tag counts planes, not values. Each plane has six: its step in depth as a fraction, the day
// and the millisecond of its making, and those of its last change.
std::optional<InstrumentPages> read_metamorph(TiffFile& file) {
  constexpr std::uint16_t kPlanesTag = 33629;
  constexpr std::uint64_t kBytesEach = 24;
  constexpr double kDayOf1970 = 2440587;
  const auto tag = file.raw_tag(kPlanesTag);
  if (!tag || tag->count == 0 || file.pages() > 1) return std::nullopt;
  BinaryFile& bytes = file.bytes();
  check_file_holds(bytes.size(), tag->offset, tag->count, kBytesEach);
  Hyperstack axes{.times = static_cast<std::int64_t>(tag->count)};
  axes.check();
  std::int64_t steps_in_depth = 0;
  for (std::uint64_t plane = 0; plane < tag->count; ++plane) {
    const auto field = [&](std::uint64_t index) {
      return static_cast<double>(
          bytes.integer(tag->offset + plane * kBytesEach + 4 * index, 4, file.byte_order()));
    };
    steps_in_depth += field(0) != 0 ? 1 : 0;
    const double day = field(2);
    axes.seconds.push_back(86400 * (day - kDayOf1970) + field(3) / 1000);
  }
  const std::optional<double> start =
      axes.seconds[0] > 0 ? std::optional(axes.seconds[0]) : std::nullopt;
  axes.declared = false;  // a stream and a series in depth differ only by their steps
  if (2 * steps_in_depth >= axes.times) axes = {.slices = axes.times};
  return InstrumentPages{.format = "metamorph-stk", .axes = std::move(axes), .start = start};
}

// The channels are the samples of a page. Positions, where there are any, come slowest.
std::optional<InstrumentPages> read_lsm(TiffFile& file) {
  constexpr std::uint16_t kInfoTag = 34412;
  constexpr std::uint64_t kSlices = 16, kTimes = 24, kInterval = 112;
  const auto tag = file.raw_tag(kInfoTag);
  if (!tag || tag->count < kInterval + 8) return std::nullopt;
  BinaryFile& bytes = file.bytes();
  Hyperstack axes{.slices = static_cast<std::int32_t>(bytes.integer(tag->offset + kSlices, 4)),
                  .times = static_cast<std::int32_t>(bytes.integer(tag->offset + kTimes, 4))};
  if (std::min(axes.slices, axes.times) < 1 || file.pages() % axes.planes() != 0)
    return std::nullopt;  // a line scan
  axes.positions = file.pages() / axes.planes();
  axes.set_interval(std::bit_cast<double>(bytes.integer(tag->offset + kInterval, 8)), "s");
  return InstrumentPages{.format = "lsm", .axes = std::move(axes)};
}

}  // namespace topowatch
