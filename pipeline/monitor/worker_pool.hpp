#pragma once

#include <functional>
#include <memory>

namespace topowatch {

// Runs jobs in the order posted. Its end waits for the jobs that are still queued.
class WorkerPool {
 public:
  explicit WorkerPool(int threads);  // 0: one per core
  ~WorkerPool();
  void post(std::function<void()> job);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace topowatch
