#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace topowatch {

struct CodedStream;

// One frame of a video, undecoded. Copies share its bytes.
struct Packet {
  std::shared_ptr<const std::vector<std::uint8_t>> bytes;
  std::shared_ptr<const CodedStream> stream;
  std::int64_t serial = 0;   // counts the stream's packets, in the order of decoding
  double seconds = 0;        // when it is shown, on the container's clock
  bool key = false;          // decoding can begin here
  bool damaged = false;      // as far as the container knows
  bool passed_over = false;  // the source does not mean to decode it
  bool unusual = false;      // its size, or those just before, suggest a change worth decoding
  // A key frame after which frames still refer back, as with an open group or intra refresh. The
  // picture is whole only some frames later.
  bool recovery_point = false;
  int halvings = 0;  // of its sides, that a decoder may make

  // With what it takes to keep it, so that a bound in bytes also holds for tiny packets.
  [[nodiscard]] std::size_t memory() const { return bytes->size() + 2 * sizeof(Packet); }
};

// What one source's ring of packets may hold.
inline constexpr std::size_t kRingBytes = std::size_t{32} << 20;
// Key frames that are no further apart than this can be waited for, to confirm a change.
inline constexpr double kBriefGapSeconds = 4.25;

struct SkimOptions {
  double longest_gap_seconds = 0;    // between two decoded frames; with 0, none is passed over
  double usual_gap_seconds = 2;      // key frames that come faster are not all needed
  int longest_side = 0;              // no image or picture will be larger; 0: the full size
  std::function<void(Packet)> keep;  // is given each packet as it is read, before its frame
};

}  // namespace topowatch
