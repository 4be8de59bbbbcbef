#pragma once

#include <cstdint>
#include <optional>

#include "base/clock.hpp"

namespace topowatch {

// One line on standard error that is drawn over and over. Silent unless that is a terminal.
class ProgressBar {
 public:
  // With an empty name for what it counts, it prints nothing.
  explicit ProgressBar(const char* counted = "frames");
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  // Cheap enough to call for every frame.
  void show(std::int64_t frames, std::optional<std::int64_t> expected_frames);
  // Call before anything else is printed.
  void clear();

 private:
  const char* counted_;
  bool terminal_;
  bool drawn_ = false;
  Clock::time_point started_ = Clock::now(), drawn_at_ = started_;
};

}  // namespace topowatch
