#include "pipeline/video/stream_clock.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch {
namespace {

// Timestamps that are merely out of order fall back by less, and for fewer frames.
constexpr double kLongestDisorderSeconds = 1;
constexpr int kLongestStall = 4;

constexpr int kSteadySteps = 4;
constexpr double kSteadyTolerance = 0.1;
constexpr double kMostMissingFrames = 1e5;

// Or the rounding error of a container's first timestamp would move frames across window edges.
double whole_nanoseconds(double seconds) { return std::round(seconds * 1e9) / 1e9; }

}  // namespace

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
