#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace topowatch {

// What became of a packet that was given to the decoder.
enum class Fate {
  expected,  // its frame should come; if none does, it held none (a second field, a hidden frame)
  skipped,   // the decoder was told that it may leave the frame out
  damaged
};

struct PacketRecord {
  std::int64_t serial = 0;
  std::optional<double> seconds;  // when it is shown, on the container's clock
  Fate fate = Fate::expected;
  int losses = 0;  // as FrameStamp::losses
};

// Numbers frames by the packets that went in, so that one which never comes out shifts no other.
class FrameCounter {
 public:
  struct Count {
    std::optional<PacketRecord> packet;  // the frame's own
    int skipped = 0;                     // frames before it that will never come
    int damaged = 0;
  };

  // That of the next packet added. The decoder must carry it through to the frame.
  [[nodiscard]] std::int64_t next_serial() const { return next_serial_; }
  void add(std::optional<double> seconds, Fate fate, int losses = 0);
  Count count_up_to(std::int64_t serial);
  Count count_rest();

 private:
  std::deque<PacketRecord> open_;
  Count overflow_;
  std::int64_t next_serial_ = 0;
};

// Turns timestamps that may be missing, wrap or jump into a stream time that never falls.
class StreamClock {
 public:
  struct Reading {
    std::optional<double> timestamp;
    int frames = 1;           // since the last reading
    double longest_step = 0;  // a longer one is a jump of the clock, not time that passed
  };

  explicit StreamClock(double nominal_period) : period_(nominal_period) {}

  double advance(const Reading& reading);
  [[nodiscard]] std::optional<double> origin() const { return origin_; }
  // How many frames on (or back) `timestamp` lies, if the rate has been steady enough to tell.
  [[nodiscard]] std::optional<int> frames_until(double timestamp) const;

 private:
  void note_period(double period);

  double period_;
  int steady_steps_ = 0;
  int stalled_steps_ = 0;
  std::optional<double> seconds_;
  std::optional<double> origin_;  // the timestamp of stream time 0
};

}  // namespace topowatch
