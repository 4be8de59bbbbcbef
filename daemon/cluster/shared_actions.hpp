#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "daemon/nats/stream.hpp"
#include "daemon/store/action_store.hpp"

namespace topowatch {

// Keeps this worker's ActionStore equal to the site's bucket, which has one key for each source's
// history. Safe from any thread. Calls throw std::runtime_error.
class SharedActions {
 public:
  SharedActions(const NatsOptions& options, ActionStore& store);

  // Reads what is new. A bucket that lacks a history gets this worker's, so nothing is lost with
  // the bucket, or when a daemon that ran alone becomes a worker.
  void refresh(const std::shared_ptr<NatsConnection>& connection);
  // By compare-and-set, so `edit` runs again if another worker was quicker.
  void amend(const std::shared_ptr<NatsConnection>& connection, const std::string& source,
             const HistoryEdit& edit);

 private:
  const StreamLayout layout_;
  ActionStore& store_;
  std::mutex mutex_;
  std::int64_t created_ = 0;
  Sequence read_to_ = 0;
};

}  // namespace topowatch
