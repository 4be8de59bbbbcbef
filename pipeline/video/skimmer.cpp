#include "pipeline/video/skimmer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "pipeline/source/packet.hpp"

namespace topowatch {
namespace {

// The gap where the packets' sizes tell nothing, or tell of something.
constexpr double kWaryGapSeconds = 2;
// After a plain surprise, enough to confirm a change on when there is no time to decode more.
constexpr int kWaryRestarts = 8;
constexpr double kPlainSurprise = 2;
// For a key frame that comes a little late, as they do at 29.97 frames a second.
constexpr double kLateKeyShare = 1.06;
// A stream slower than this costs little, and a packet that waited for the next would wait long.
constexpr double kSlowestPeriodSeconds = 0.45;
// A gap is replayed from the restart before it. From further back than this many gaps, that would
// delay an alert by more than it is worth.
constexpr double kLongestIntervalGaps = 3;
// A change must last longer than this anyway, and a key frame may show it meanwhile for less work.
constexpr double kWaitForKeySeconds = 3;
// A look decodes all that waits. With so many seconds of that, it needs twice the surprise.
constexpr double kDearLookSeconds = 40;
// The ring must still hold them when the next key frame comes.
constexpr std::size_t kMostWaitingBytes = kRingBytes - (std::size_t{1} << 20);

}  // namespace

void Skimmer::allow_gaps(double usual_seconds, double longest_seconds) {
  usual_gap_ = usual_seconds;
  longest_gap_ = longest_seconds;
}

Skimmer::Verdict Skimmer::judge(const Arrival& arrival) {
  bytes_ += arrival.bytes + 2 * sizeof(Packet);
  watch_sizes(arrival);
  bool waits = can_wait(arrival);
  if (arrival.restart) {
    waits = !note_restart(arrival) && waits;
  } else if (waiting_ == 0) {
    waits = waits && !too_heavy_ && nears_restart(arrival.seconds);
  }
  previous_ = arrival.seconds;
  const bool looks = unusual_ && arrival.seconds - *unusual_ >= kWaitForKeySeconds;
  if (looks || !waits) {
    looked_ = arrival.seconds;
    unusual_.reset();
  }
  if (waits) {
    ++waiting_;
    return looks ? Verdict::look : Verdict::wait;
  }
  // Once a restart has failed to come, waiting for it again would only make the samples late.
  dense_ = !arrival.restart && (dense_ || waiting_ > 0);
  waiting_ = 0;
  decoded_ = arrival.seconds;
  if (!arrival.restart) return Verdict::decode;
  wary_restarts_ = std::max(0, wary_restarts_ - 1);
  return Verdict::restart;
}

void Skimmer::watch_sizes(const Arrival& arrival) {
  const double surprise = sizes_.observe(arrival.seconds, arrival.bytes, arrival.restart);
  if (surprise < 1 + std::max(0.0, arrival.seconds - looked_) / kDearLookSeconds) return;
  if (surprise >= kPlainSurprise) wary_restarts_ = kWaryRestarts;
  if (!unusual_) unusual_ = arrival.seconds;
}

bool Skimmer::note_restart(const Arrival& arrival) {
  if (std::exchange(restarted_, true)) interval_ = arrival.seconds - restart_;
  restart_ = arrival.seconds;
  too_heavy_ = std::exchange(bytes_, arrival.bytes) >= kMostWaitingBytes + arrival.bytes;
  const bool wary = wary_restarts_ > 0 || !sizes_.learnt();
  const double gap = wary ? std::min(kWaryGapSeconds, usual_gap_) : usual_gap_;
  return unusual_ || arrival.seconds + interval_.value_or(0) / kLateKeyShare - decoded_ > gap;
}

bool Skimmer::can_wait(const Arrival& arrival) const {
  const bool may_begin =
      longest_gap_ > 0 && std::abs(arrival.seconds - previous_) < kSlowestPeriodSeconds;
  return arrival.may_wait && !dense_ && (waiting_ > 0 || may_begin) && arrival.seconds > restart_ &&
         arrival.seconds - decoded_ < kLateKeyShare * longest_gap_ && waiting_ < kMostWaiting &&
         bytes_ < kMostWaitingBytes;
}

// The next restart is expected as long after the last as that came after the one before.
bool Skimmer::nears_restart(double seconds) const {
  const double interval = interval_.value_or(0);
  return interval <= kLongestIntervalGaps * longest_gap_ &&
         restart_ + interval - seconds < longest_gap_ - 1e-3;
}

}  // namespace topowatch
