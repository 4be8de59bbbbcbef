#include "base/threads.hpp"

#include <atomic>
#include <memory>
#include <stdexcept>
#include <utility>

namespace topowatch {

void Wakeup::wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  woken_changed_.notify_all();
}

bool Wakeup::wait_until(Clock::time_point deadline, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  woken_changed_.wait_until(lock, stop, deadline, [&] { return woken_; });
  return std::exchange(woken_, false);
}

void run_abandonably(std::function<void()> call, Clock::time_point deadline,
                     const std::stop_token& stop) {
  struct Outcome {
    Wakeup done;
    std::exception_ptr error;
  };
  const auto outcome = std::make_shared<Outcome>();
  std::thread thread([outcome, call = std::move(call)] {
    try {
      call();
    } catch (...) {
      outcome->error = std::current_exception();
    }
    outcome->done.wake();
  });
  if (!outcome->done.wait_until(deadline, stop)) {
    abandon(thread);
    throw std::runtime_error("no answer in time");
  }
  thread.join();
  if (outcome->error) std::rethrow_exception(outcome->error);
}

namespace {

std::atomic<bool> abandoned = false;

}  // namespace

void abandon(std::thread& thread) {
  abandoned = true;
  thread.detach();
}

bool any_thread_abandoned() { return abandoned; }

ThreadPool::ThreadPool(int threads) {
  for (int i = threads > 0 ? threads : usable_cores(); i > 0; --i) {
    threads_.emplace_back([this](const std::stop_token& stop) {
      while (const auto job = next_job(stop)) job();
    });
  }
}

void ThreadPool::post(std::function<void()> job) {
  {
    const std::scoped_lock lock(mutex_);
    jobs_.push_back(std::move(job));
  }
  posted_.notify_one();
}

std::function<void()> ThreadPool::next_job(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!posted_.wait(lock, stop, [&] { return !jobs_.empty(); })) return {};
  std::function<void()> job = std::move(jobs_.front());
  jobs_.pop_front();
  return job;
}

}  // namespace topowatch
