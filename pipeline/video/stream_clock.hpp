#pragma once

#include <optional>

namespace topowatch {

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
