#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "base/clock.hpp"
#include "core/detector/detector.hpp"
#include "pipeline/monitor/picture_history.hpp"
#include "pipeline/source/packet.hpp"

namespace topowatch {

struct QueuedSample {
  Sample sample;
  Preview preview;  // only now and then
  bool live = false;
  bool after_gap = false;  // the first one since an outage
  Clock::time_point queued_at;
  std::int64_t packet = -1;     // as FrameStamp::packet
  std::vector<Packet> packets;  // those read since the last item
  bool packets_only = false;
  std::optional<WallTime> taken;  // as FrameStamp::taken
};

// Between a source's reader and its detector. Not locked: the monitor does that.
class SampleQueue {
 public:
  // A live sample displaces the oldest ones of a full queue. Others should wait for room.
  void push(QueuedSample item);
  // Packets go out with the next sample, or by themselves when there are many, one is unusual, or
  // the queue is eager.
  void push(Packet packet, bool live);
  void set_eager(bool eager) { eager_ = eager; }
  // Passes over live samples that have waited too long, unless they are the newest.
  std::optional<QueuedSample> pop(Clock::time_point now);

  [[nodiscard]] bool empty() const { return items_.empty() && !(eager_ && passed_over_); }
  [[nodiscard]] bool full() const { return filled_to(1); }
  [[nodiscard]] bool half_full() const { return filled_to(0.5); }
  [[nodiscard]] std::int64_t dropped() const { return dropped_; }
  [[nodiscard]] double lag_seconds(Clock::time_point now) const;

 private:
  [[nodiscard]] bool filled_to(double share) const;
  [[nodiscard]] bool is_stale(Clock::time_point now) const;
  void take_loose_packets(QueuedSample& item);
  QueuedSample take_oldest();
  void drop_oldest();

  std::deque<QueuedSample> items_;
  std::size_t pixels_ = 0, bytes_ = 0;  // of their images and their packets
  std::vector<Packet> loose_;           // read since the last of them
  std::size_t loose_bytes_ = 0;
  bool passed_over_ = false;  // any of those
  bool eager_ = false;
  std::int64_t dropped_ = 0;
};

}  // namespace topowatch
