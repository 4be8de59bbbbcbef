#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "config/connections/connection_settings.hpp"
#include "daemon/cluster/membership.hpp"
#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/sinks/nats/client/stream.hpp"

namespace topowatch {

// Whether two holders of a source may have reported the same change.
bool are_duplicates(const Alert& one, const Alert& other);

// Forwards this worker's log to the site's stream, except for alerts that another worker has sent.
std::unique_ptr<Follower> start_forwarder(const ClusterOptions& options,
                                          const std::filesystem::path& state_dir, Store& store);

// Keeps the store's copy of the site's stream, which tells what is open with or without NATS.
class Mirror {
 public:
  // `on_copied` is given each alert, on the thread that copies it.
  Mirror(NatsOptions options, const Lease& lease, Store& store, const Follower& forwarder,
         std::function<void(const Alert&)> on_copied);

  // Copies what is new, or some of it if that is much. False once there is no more. Safe from any
  // thread. Throws std::runtime_error.
  bool copy_batch(const SharedConnection& connection, const std::stop_token& stop);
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
