#include "pipeline/video/frame_timing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "pipeline/video/skimmer.hpp"

namespace topowatch {
namespace {

// No codec holds a frame back for longer than this many packets.
constexpr std::int64_t kDeepestReordering = 64;
// A later packet that is due earlier than this lies beyond a jump of the clock.
constexpr double kLongestPendingSeconds = 60;

void count_as_missing(const PacketRecord& packet, FrameCounter::Count& count) {
  if (packet.fate == Fate::skipped) ++count.skipped;
  if (packet.fate == Fate::damaged) ++count.damaged;
}

bool was_due_before(const PacketRecord& packet, const PacketRecord& shown) {
  if (packet.serial + kDeepestReordering < shown.serial) return true;
  if (!packet.seconds || !shown.seconds) {
    return packet.fate != Fate::expected && packet.serial < shown.serial;
  }
  const double lead = *shown.seconds - *packet.seconds;
  return lead > 0 && (packet.serial < shown.serial || lead < kLongestPendingSeconds);
}

// Timestamps that are merely out of order fall back by less, and for fewer frames.
constexpr double kLongestDisorderSeconds = 1;
constexpr int kLongestStall = 4;

constexpr int kSteadySteps = 4;
constexpr double kSteadyTolerance = 0.1;
constexpr double kMostMissingFrames = 1e5;

// Or the rounding error of a container's first timestamp would move frames across window edges.
double whole_nanoseconds(double seconds) { return std::round(seconds * 1e9) / 1e9; }

}  // namespace

void FrameCounter::add(std::optional<double> seconds, Fate fate, int losses) {
  if (std::ssize(open_) > Skimmer::kMostWaiting + 2 * kDeepestReordering) {
    count_as_missing(open_.front(), overflow_);
    open_.pop_front();
  }
  open_.push_back({.serial = next_serial_++, .seconds = seconds, .fate = fate, .losses = losses});
}

FrameCounter::Count FrameCounter::count_up_to(std::int64_t serial) {
  Count count = std::exchange(overflow_, {});
  const auto found = std::ranges::find(open_, serial, &PacketRecord::serial);
  if (found == open_.end()) return count;
  const PacketRecord shown = *found;
  open_.erase(found);
  count.packet = shown;
  const auto overdue = [&](const PacketRecord& packet) {
    return packet.fate != Fate::expected && was_due_before(packet, shown);
  };
  for (const PacketRecord& packet : open_) {
    if (overdue(packet)) count_as_missing(packet, count);
  }
  std::erase_if(open_, overdue);
  return count;
}

FrameCounter::Count FrameCounter::count_rest() {
  Count count = std::exchange(overflow_, {});
  for (const PacketRecord& packet : open_) count_as_missing(packet, count);
  open_.clear();
  return count;
}

double StreamClock::advance(const Reading& reading) {
  const double expected = whole_nanoseconds(seconds_ ? *seconds_ + reading.frames * period_
                                                     : (reading.frames - 1) * period_);
  if (reading.timestamp && origin_ && seconds_) {
    const double seconds = whole_nanoseconds(*reading.timestamp - *origin_);
    const double step = seconds - *seconds_;
    if (step > 0 && step <= reading.longest_step) {
      note_period(step / reading.frames);
      stalled_steps_ = 0;
      return *(seconds_ = seconds);
    }
    if (step <= 0 && step > -kLongestDisorderSeconds && ++stalled_steps_ <= kLongestStall) {
      return *seconds_;
    }
  }
  if (reading.timestamp) origin_ = *reading.timestamp - expected;
  return *(seconds_ = expected);
}

void StreamClock::note_period(double period) {
  steady_steps_ = std::abs(period - period_) < kSteadyTolerance * period_ ? steady_steps_ + 1 : 0;
  // Averaged, because containers round timestamps, often to milliseconds.
  period_ += (period - period_) / std::min(steady_steps_ + 1, 1000);
}

std::optional<int> StreamClock::frames_until(double timestamp) const {
  if (steady_steps_ < kSteadySteps || !origin_ || !seconds_) return std::nullopt;
  const double frames = std::round((timestamp - *origin_ - *seconds_) / period_);
  if (std::abs(frames) > kMostMissingFrames) return std::nullopt;
  return static_cast<int>(frames);
}

}  // namespace topowatch
