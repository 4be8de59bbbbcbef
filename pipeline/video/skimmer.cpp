#include "pipeline/video/skimmer.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "core/quantile.hpp"
#include "pipeline/source/packet.hpp"

namespace topowatch {
namespace {

constexpr double kBriefMeanSeconds = 0.25, kLastingMeanSeconds = 2;
// An encoder saves on the frames after a key frame.
constexpr double kAfterKeySeconds = 0.3;
// Added to each size, so that a few bytes more are no jump where packets are all but empty.
constexpr double kHeaderBytes = 50;
constexpr std::size_t kFewestPastSeconds = 6, kMostPastSeconds = 60;
// A jump is unusual if it is so many times as large as those of this share of the past seconds. The
// rest are left out, so that one event does not raise the limit for the next.
struct JumpLimit {
  double share, times, least;
};
constexpr std::array<JumpLimit, 4> kJumpLimits{
    {{0.95, 1.5, 0.5}, {0.95, 1.5, 0.3}, {0.95, 1.5, 0.3}, {0.8, 3, 0.2}}};
constexpr std::size_t kLevelSeconds = 5;  // before a shift

// The gap while the usual sizes of packets are not yet learnt, and after unusual ones.
constexpr double kWaryGapSeconds = 2;
// After very unusual sizes, so many restarts are decoded at that gap. They suffice to confirm a
// change even if there is no time to decode more.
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
// A spot check decodes all waiting packets. Spot checks may take this share of the video, and save
// up so many seconds. Beyond that, only very unusual sizes get one.
constexpr double kSpotCheckShare = 0.06, kMostAllowance = 120;
// The ring must still hold them when the next key frame comes.
constexpr std::size_t kMostWaitingBytes = kRingBytes - (std::size_t{1} << 20);

}  // namespace

bool SizeWatch::learnt() const { return past_.size() >= kFewestPastSeconds; }

double SizeWatch::observe(double seconds, std::size_t bytes, bool key) {
  // Packets are a little out of order; a long way back is a jump of the clock.
  const double step = std::clamp(seconds - newest_, 0.0, 1.0);
  if (seconds > newest_ || seconds < newest_ - 1) newest_ = seconds;
  since_key_ = key ? 0 : since_key_ + step;
  if (since_key_ < kAfterKeySeconds) return 0;

  const double size = static_cast<double>(bytes) + kHeaderBytes;
  if (!lasting_) lasting_ = brief_ = size;
  brief_ -= (size - brief_) * std::expm1(-step / kBriefMeanSeconds);
  const Jumps jumps{std::log(size / *lasting_), std::log(brief_ / *lasting_),
                    std::log(*lasting_ / brief_), shift_};
  logs_.push_back(std::log(size));
  *lasting_ -= (size - *lasting_) * std::expm1(-step / kLastingMeanSeconds);
  double surprise = 0;
  for (std::size_t i = 0; learnt() && i < jumps.size(); ++i) {
    surprise = std::max(surprise, jumps[i] / limits_[i]);
  }
  learn(jumps, step);
  return surprise;
}

void SizeWatch::learn(const Jumps& jumps, double step) {
  for (std::size_t i = 0; i < jumps.size(); ++i) largest_[i] = std::max(largest_[i], jumps[i]);
  if ((filled_ += step) < 1) return;
  past_.push_back(largest_);
  if (past_.size() > kMostPastSeconds) past_.pop_front();
  largest_ = {};
  filled_ = 0;
  follow_level();
  for (std::size_t i = 0; i < jumps.size(); ++i) {
    std::vector<double> seen;
    seen.reserve(past_.size());
    for (const Jumps& second : past_) seen.push_back(second[i]);
    const JumpLimit& limit = kJumpLimits[i];
    const auto rare =
        static_cast<std::size_t>((1 - limit.share) * static_cast<double>(seen.size()) + 1e-9);
    limits_[i] = std::max(limit.least, limit.times * value_at_rank(seen, seen.size() - 1 - rare));
  }
}

void SizeWatch::follow_level() {
  levels_.push_back(quantile(std::exchange(logs_, {}), 0.5));
  if (levels_.size() < kLevelSeconds + 2) return;
  const double before = quantile(std::vector(levels_.begin(), levels_.end() - 2), 0.5);
  const double first = levels_[kLevelSeconds] - before, second = levels_.back() - before;
  shift_ = first * second > 0 ? std::min(std::abs(first), std::abs(second)) : 0;
  levels_.pop_front();
}

void Skimmer::allow_gaps(double usual_seconds, double longest_seconds) {
  usual_gap_ = usual_seconds;
  longest_gap_ = longest_seconds;
}

Skimmer::Decision Skimmer::decide(const Arrival& arrival) {
  bytes_ += arrival.bytes + 2 * sizeof(Packet);
  watch_sizes(arrival);
  bool waits = can_wait(arrival);
  if (arrival.restart) {
    waits = (!note_restart(arrival) || arrival.behind) && waits;
    if (arrival.behind) decoded_ = arrival.seconds;  // or the longest gap would soon ask for all
  } else if (waiting_ == 0) {
    waits = waits && !too_heavy_ && nears_restart(arrival.seconds);
  }
  previous_ = arrival.seconds;
  const bool checks = unusual_ && arrival.seconds - *unusual_ >= kWaitForKeySeconds;
  if (checks && waits) allowance_ = std::max(0.0, allowance_ - (arrival.seconds - checked_));
  if (checks || !waits) {
    checked_ = arrival.seconds;
    unusual_.reset();
  }
  if (waits) {
    ++waiting_;
    return checks ? Decision::spot_check : Decision::wait;
  }
  // Once a restart has failed to come, waiting for it again would only make the samples late.
  dense_ = !arrival.restart && (dense_ || waiting_ > 0);
  waiting_ = 0;
  decoded_ = arrival.seconds;
  if (!arrival.restart) return Decision::decode;
  wary_restarts_ = std::max(0, wary_restarts_ - 1);
  return Decision::restart;
}

void Skimmer::watch_sizes(const Arrival& arrival) {
  const double surprise = sizes_.observe(arrival.seconds, arrival.bytes, arrival.restart);
  const double step = std::clamp(arrival.seconds - previous_, 0.0, 1.0);
  allowance_ = std::min(kMostAllowance, allowance_ + kSpotCheckShare * step);
  if (surprise < (arrival.seconds - checked_ <= allowance_ ? 1 : kPlainSurprise)) return;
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
