#pragma once

#include <algorithm>

#include "base/clock.hpp"

namespace topowatch {

// The date by which old files are removed. It follows a jump of the machine's clock only once that
// has lasted an hour, since what a wrong date removes cannot be brought back.
class TrustedClock {
 public:
  // The time since `last_known` counts as such a jump.
  explicit TrustedClock(WallTime last_known) : date_(std::min(last_known, wall_time())) {}

  WallTime now() {
    const Clock::duration since_agreement = Clock::now() - agreed_at_;
    const WallTime expected = date_ + since_agreement;
    if (std::chrono::abs(wall_time() - expected) > kTolerance && since_agreement < kProbation)
      return expected;
    agreed_at_ = Clock::now();
    return date_ = wall_time();
  }

 private:
  static constexpr std::chrono::minutes kTolerance{1}, kProbation{60};

  WallTime date_;
  Clock::time_point agreed_at_ = Clock::now();
};

}  // namespace topowatch
