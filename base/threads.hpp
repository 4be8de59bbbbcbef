#pragma once

#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

#include "base/clock.hpp"

namespace topowatch {

// Ends a thread's pause early. A wake() while nobody waits ends the next pause.
class Wakeup {
 public:
  void wake();
  // Whether it was woken.
  bool wait_until(Clock::time_point deadline, const std::stop_token& stop = {});

 private:
  std::mutex mutex_;
  std::condition_variable_any woken_changed_;
  bool woken_ = false;
};

// For library calls that cannot be cancelled, such as a name lookup. `call` runs on a thread of its
// own, and must own all that it touches: on a stop, or at the deadline, it is left to finish alone
// and std::runtime_error is thrown. What `call` throws is thrown here.
void run_abandonably(std::function<void()> call, Clock::time_point deadline,
                     const std::stop_token& stop);

// Leaves a thread to finish alone, when it is stuck in a call that nothing can interrupt. It must
// own all that it touches.
void abandon(std::thread& thread);

// After a thread was abandoned, the process must end without exit handlers and static destructors.
// They would free OpenSSL and the like while that thread uses them.
bool any_thread_abandoned();

// The number of cores that this process may use. In a container it can be far below the machine's.
inline int usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

// Runs jobs in the order posted. Its destructor waits for the jobs that are still queued.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);  // 0: one per core
  void post(std::function<void()> job);

 private:
  std::function<void()> next_job(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::jthread> threads_;  // last, since jobs may post others until they have ended
};

}  // namespace topowatch
