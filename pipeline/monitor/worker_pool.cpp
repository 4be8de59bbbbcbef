#include "pipeline/monitor/worker_pool.hpp"

#include "base/threads.hpp"

namespace topowatch {

WorkerPool::WorkerPool(int threads) {
  for (int i = threads > 0 ? threads : usable_cores(); i > 0; --i) {
    workers_.emplace_back([this](const std::stop_token& stop) {
      while (const auto job = next_job(stop)) job();
    });
  }
}

void WorkerPool::post(std::function<void()> job) {
  {
    const std::scoped_lock lock(mutex_);
    jobs_.push_back(std::move(job));
  }
  posted_.notify_one();
}

std::function<void()> WorkerPool::next_job(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!posted_.wait(lock, stop, [&] { return !jobs_.empty(); })) return {};
  std::function<void()> job = std::move(jobs_.front());
  jobs_.pop_front();
  return job;
}

}  // namespace topowatch
