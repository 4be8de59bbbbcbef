#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "daemon/cluster/lease.hpp"
#include "daemon/nats/stream.hpp"
#include "daemon/sinks/delivery/follower.hpp"

namespace topowatch {

// Keeps the store's copy of the site's stream, which tells what is open with or without NATS.
class Mirror {
 public:
  // `on_copied` is given each alert, on the thread that copies it.
  Mirror(NatsOptions options, const Lease& lease, Store& store, const Follower& forwarder,
         std::function<void(const Alert&)> on_copied);

  // Copies what is new, or some of it if that is much. False once there is no more. Safe from any
  // thread. Throws std::runtime_error.
  bool copy_batch(const std::shared_ptr<NatsConnection>& connection, const std::stop_token& stop);
  void request_stop() { thread_.request_stop(); }

 private:
  void run(const std::stop_token& stop);
  void copy(const StoredMessage& message);

  NatsOptions options_;
  const Lease& lease_;
  std::function<void(const Alert&)> on_copied_;
  Store& store_;
  const Follower& forwarder_;
  std::mutex mutex_;
  SavedNumbers progress_;
  std::jthread thread_;
};

}  // namespace topowatch
