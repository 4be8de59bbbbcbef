#include "pipeline/monitor/worker_pool.hpp"

#include <sched.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

namespace topowatch {
namespace {

// Those that this process may use, which in a container can be few of the machine's.
int usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

struct WorkerPool::State {
  std::mutex mutex;
  std::condition_variable_any posted;
  std::deque<std::function<void()>> jobs;
  std::vector<std::jthread> workers;

  std::function<void()> next_job(const std::stop_token& stop) {
    std::unique_lock lock(mutex);
    if (!posted.wait(lock, stop, [&] { return !jobs.empty(); })) return {};
    std::function<void()> job = std::move(jobs.front());
    jobs.pop_front();
    return job;
  }
};

WorkerPool::WorkerPool(int threads) : state_(std::make_unique<State>()) {
  for (int i = threads > 0 ? threads : usable_cores(); i > 0; --i) {
    state_->workers.emplace_back([state = state_.get()](const std::stop_token& stop) {
      while (const auto job = state->next_job(stop)) job();
    });
  }
}

// Jobs may post others until the last one is done, so the state has to outlive the workers.
WorkerPool::~WorkerPool() { state_->workers.clear(); }

void WorkerPool::post(std::function<void()> job) {
  {
    const std::scoped_lock lock(state_->mutex);
    state_->jobs.push_back(std::move(job));
  }
  state_->posted.notify_one();
}

}  // namespace topowatch
