#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "pipeline/source/packet.hpp"

namespace topowatch {

// Where a frame lies in its source, as a Sample has it.
struct FramePosition {
  std::int64_t frame = 0;
  double seconds = 0;
};

// A key frame's packet, and those up to the next.
struct PacketGroup {
  std::vector<Packet> packets;
  std::optional<FramePosition> start;  // of the frame that is shown first
  bool placed = false;       // `start` is known from a frame of its own, not from earlier groups
  bool passed_over = false;  // some of its packets were
  std::size_t bytes = 0;
  double ended = 0, kept_until = 0;  // on the ring's own clock

  // The places of its packets, in the order in which they are shown.
  [[nodiscard]] std::vector<std::size_t> shown_order() const;
  [[nodiscard]] double earliest() const;  // of its packets' seconds
};

// The last stretch of a source's packets, in at most kRingBytes. It runs on stream time, so a
// recording gives the same result at any speed.
class PacketRing {
 public:
  using Groups = std::deque<PacketGroup>;

  explicit PacketRing(double span_seconds) : span_seconds_(span_seconds) {}

  void add(Packet packet);
  // The latest stream's packet of this serial number was decoded, and is that frame.
  void place(std::int64_t serial, FramePosition moment);
  // Keeps what a clip of a change between these frames would need for so much longer. Where
  // room is short, what is to be kept for longest stays.
  void keep(std::int64_t first_frame, std::int64_t last_frame, double seconds);
  // From a key frame some seconds before the moment to some seconds after. None if it is gone.
  [[nodiscard]] std::vector<Packet> around(FramePosition moment) const;

  [[nodiscard]] const Groups& groups() const { return groups_; }
  // The last group that begins at or before the frame; the end, if none does.
  [[nodiscard]] Groups::const_iterator find(std::int64_t frame) const;
  // Between the last two key frames, or since the last if that is longer.
  [[nodiscard]] double key_seconds() const;
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  static constexpr double kClipSideSeconds = 5;

 private:
  void trim();
  [[nodiscard]] bool leads_in(const Groups::const_iterator& next, double from, double to) const;
  [[nodiscard]] Groups::const_iterator least_needed() const;
  Groups::iterator drop(const Groups::const_iterator& group);

  double span_seconds_;
  Groups groups_;
  std::size_t bytes_ = 0;
  double now_ = 0;                        // runs with the packets, over jumps of their clock
  double key_at_ = 0, key_interval_ = 0;  // the latest, on that clock
  double newest_ = 0;                     // of their seconds
};

}  // namespace topowatch
