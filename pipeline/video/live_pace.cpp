#include "pipeline/video/live_pace.hpp"

#include <algorithm>
#include <utility>

namespace topowatch {
namespace {

// A packet that took longer to read was not lying in a buffer, so it has only just been sent.
constexpr double kShortestWaitSeconds = 0.003;
constexpr double kSlackSeconds = 1;
constexpr double kDeepestReorderingSeconds = 4;
// After a stall of the network the late packets come in a burst. A slow clock's never do.
constexpr int kSlowPackets = 5;

// libav does not tell the length of a playlist's segments, but begins with the last three.
constexpr double kSegmentsAtFirst = 3;
constexpr double kLongestLeadSeconds = 90;
constexpr Seconds kFirstSegmentsTake{30};

constexpr double kLongestLagSeconds = 2;
constexpr double kWindowSeconds = 1;
// With intra refresh no key frame comes, and with a "smart" codec none for minutes. The picture
// then heals by itself, or is better than none.
constexpr double kLongestWaitForKeySeconds = 4;

}  // namespace

double TimestampRepair::shift_for(const Arrival& arrival) {
  double step = arrival.timestamp + shift_ - newest_.value_or(arrival.timestamp);
  const bool awaited = newest_ && arrival.waited_seconds > kShortestWaitSeconds;
  if (awaited) credit_ = std::min(credit_, debt_ + kSlackSeconds);
  if (awaited) debt_ += arrival.waited_seconds;
  credit_ += arrival.wall_seconds;
  if (step > credit_ || step < -kDeepestReorderingSeconds) {
    shift_ += arrival.wall_seconds - step;
    step = arrival.wall_seconds;
  }
  double advance = std::max(step, 0.0);
  const double excess = debt_ - advance - kSlackSeconds;
  if (awaited) slow_run_ = excess > 0 && arrival.waited_seconds > advance ? slow_run_ + 1 : 0;
  if (awaited && slow_run_ >= kSlowPackets) {
    slow_run_ = kSlowPackets;
    shift_ += advance + excess - step;
    advance += excess;
  }
  newest_ = newest_.value_or(arrival.timestamp) + advance;
  credit_ = std::max(0.0, credit_ - advance);
  debt_ = std::max(0.0, debt_ - advance);
  if (debt_ < kSlackSeconds / 2) slow_run_ = 0;  // a burst has made up for the wait
  return shift_;
}

double LivePace::note_arrival(Clock::time_point asked, std::optional<double> timestamp) {
  const Clock::time_point now = Clock::now();
  const double waited = Seconds(now - asked).count();
  const double since_last = Seconds(now - std::exchange(last_arrival_, now)).count();
  cadence_.note(waited);
  if (!timestamp) return 0;
  if (!in_segments_) return repair_.shift_for({*timestamp, since_last, waited});
  if (!first_timestamp_) first_timestamp_ = timestamp;
  if (const Seconds open = now - opened_; open < kFirstSegmentsTake) {
    const double lead = *timestamp - *first_timestamp_ - open.count();
    lead_seconds_ = std::clamp(lead, lead_seconds_, kLongestLeadSeconds);
  }
  return 0;
}

double LivePace::period_seconds() const {
  return std::max(cadence_.period_seconds().value_or(0), lead_seconds_ / kSegmentsAtFirst);
}

bool DecodingLag::admit(const Arrival& arrival) {
  seconds_ = std::max(0.0, seconds_ + arrival.wall_seconds - arrival.stream_seconds);

  // A reader that mostly waits is not behind, however slow the camera's clock or network.
  window_seconds_ += arrival.wall_seconds;
  window_waited_seconds_ += arrival.waited_seconds;
  if (window_seconds_ >= kWindowSeconds) {
    if (window_waited_seconds_ > window_seconds_ / 2) seconds_ = 0;
    window_seconds_ = window_waited_seconds_ = 0;
  }

  awaited_key_seconds_ += arrival.stream_seconds;
  if (seconds_ > kLongestLagSeconds) {
    shedding_ = true;
    awaited_key_seconds_ = 0;
  } else if (arrival.key || awaited_key_seconds_ > kLongestWaitForKeySeconds) {
    shedding_ = false;
  }
  return !shedding_;
}

}  // namespace topowatch
