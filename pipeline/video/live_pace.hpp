#pragma once

#include <optional>

#include "base/clock.hpp"
#include "pipeline/source/cadence.hpp"

namespace topowatch {

// Holds a live camera's timestamps to the pace at which its packets arrive. Those of a sound clock
// stay as they are, through reordering, stalls of the network and the bursts that follow. Those
// that stand still, run slow or fast, or jump are shifted to follow the arrivals.
class TimestampRepair {
 public:
  struct Arrival {
    double timestamp = 0;
    double wall_seconds = 0;    // since the last packet
    double waited_seconds = 0;  // the part of that spent waiting for this one
  };

  // The seconds to add to the packet's timestamps.
  double shift_for(const Arrival& arrival);

 private:
  std::optional<double> newest_;  // shifted
  double shift_ = 0;
  // How far the stream may still run ahead. At first a server may send all since its key frame.
  double credit_ = 10;
  double debt_ = 0;  // time spent waiting that the timestamps have not made up for
  int slow_run_ = 0;
};

// What the arrivals of a live stream's packets tell: how long a wait is usual, and by how much its
// timestamps are wrong.
class LivePace {
 public:
  // A stream that comes `in_segments` arrives in bursts, which say nothing of its clock.
  explicit LivePace(bool in_segments) : in_segments_(in_segments) {}

  // A packet that was `asked` for then has come. Gives the seconds to add to its timestamp.
  double note_arrival(Clock::time_point asked, std::optional<double> timestamp);
  [[nodiscard]] double period_seconds() const;

 private:
  bool in_segments_;
  Clock::time_point opened_ = Clock::now(), last_arrival_ = opened_;
  Cadence cadence_;
  TimestampRepair repair_;
  std::optional<double> first_timestamp_;
  double lead_seconds_ = 0;  // of the first segments, over the time that they took to come
};

// How far decoding has fallen behind a live stream, whose packets then pile up unseen in the
// network's buffers. Past a limit, packets are shed up to a key frame, if one comes soon, so the
// lag stays bounded.
class DecodingLag {
 public:
  struct Arrival {
    double wall_seconds = 0;    // since the last packet
    double waited_seconds = 0;  // the part of that spent reading this one
    double stream_seconds = 0;  // by which it moves the stream on
    bool key = false;
  };

  // False for a packet that should be dropped.
  bool admit(const Arrival& arrival);
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  double seconds_ = 0;
  double window_seconds_ = 0;
  double window_waited_seconds_ = 0;
  double awaited_key_seconds_ = 0;
  bool shedding_ = false;
};

}  // namespace topowatch
