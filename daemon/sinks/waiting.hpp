#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <stop_token>

namespace topowatch {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

inline Clock::time_point deadline_in(double seconds) {
  return Clock::now() + std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
}

// Ends a thread's pause early. A ring while nobody waits ends the next pause.
class Bell {
 public:
  void ring();
  // Whether it was rung.
  bool wait_until(Clock::time_point deadline, const std::stop_token& stop = {});

 private:
  std::mutex mutex_;
  std::condition_variable_any rung_changed_;
  bool rung_ = false;
};

// For library calls that cannot be cancelled, such as a name lookup. `call` runs on a thread of its
// own, and must own all that it touches: on a stop, or at the deadline, it is left to finish alone
// and std::runtime_error is thrown. What `call` throws is thrown here.
void run_abandonably(std::function<void()> call, Clock::time_point deadline,
                     const std::stop_token& stop);

}  // namespace topowatch
