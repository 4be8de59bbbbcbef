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
class FrameLedger {
 public:
  struct Settlement {
    std::optional<PacketRecord> packet;  // the frame's own
    int skipped = 0;                     // frames before it that will never come
    int damaged = 0;
  };

  // That of the next packet entered. The decoder must carry it through to the frame.
  [[nodiscard]] std::int64_t next_serial() const { return next_serial_; }
  void enter(std::optional<double> seconds, Fate fate, int losses = 0);
  Settlement settle(std::int64_t serial);
  Settlement settle_all();

 private:
  std::deque<PacketRecord> open_;
  Settlement overflow_;
  std::int64_t next_serial_ = 0;
};

}  // namespace topowatch
