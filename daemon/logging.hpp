#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <string_view>

#include "base/clock.hpp"

namespace topowatch {

// Sends spdlog's default logger, and libav's lines at debug level, to standard error: one line a
// message, without secrets, with a priority for the journal or else with the time.
void set_up_logging();

// Prints the error with which a command fails, without secrets.
void report_failure(std::string_view message);

// For work that is done again and again and must not stop the daemon when it fails, as on a full
// disk. Logs the first failure, a reminder each hour, and the recovery. Safe from any thread.
class FailureReporter {
 public:
  FailureReporter(std::string activity, std::string consequence)
      : activity_(std::move(activity)), consequence_(std::move(consequence)) {}

  // Whether `work` ended without an exception.
  bool attempt(const std::function<void()>& work);

 private:
  std::string activity_;
  std::string consequence_;
  std::atomic<bool> failing_ = false;
  std::atomic<Clock::time_point> reported_{};
};

}  // namespace topowatch
