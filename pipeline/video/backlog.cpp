#include "pipeline/video/backlog.hpp"

#include <algorithm>

namespace topowatch {
namespace {

constexpr double kLongestBacklogSeconds = 2;
constexpr double kWindowSeconds = 1;

}  // namespace

bool Backlog::admit(const Arrival& arrival) {
  seconds_ = std::max(0.0, seconds_ + arrival.wall_seconds - arrival.stream_seconds);

  // A reader that mostly waits is not behind, however slow the camera's clock or network.
  window_seconds_ += arrival.wall_seconds;
  window_waited_seconds_ += arrival.waited_seconds;
  if (window_seconds_ >= kWindowSeconds) {
    if (window_waited_seconds_ > window_seconds_ / 2) seconds_ = 0;
    window_seconds_ = window_waited_seconds_ = 0;
  }

  if (seconds_ > kLongestBacklogSeconds) {
    shedding_ = true;
  } else if (arrival.key) {
    shedding_ = false;
  }
  return !shedding_;
}

}  // namespace topowatch
