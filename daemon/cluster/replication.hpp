#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <thread>

#include "config/connections/connection_settings.hpp"
#include "daemon/cluster/membership.hpp"
#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/sinks/nats/client/stream.hpp"
#include "pipeline/monitor/event.hpp"

namespace topowatch {

// A time in which a source was not seen.
struct UnseenSpan {
  WallTime began, ended;
};

// Notices when the whole process stood still, as a paused machine does.
class StallDetector {
 public:
  StallDetector();
  [[nodiscard]] UnseenSpan latest();

 private:
  std::mutex mutex_;
  WallTime seen_ = wall_time();
  UnseenSpan latest_;
  std::jthread thread_;
};

// A source that this worker runs under one claim. It adds the fields to the source's alerts by
// which those of two workers can be compared. One thread at a time.
class HeldSource {
 public:
  // `inherited` is when the baseline that it starts from was saved.
  HeldSource(std::string worker, std::uint64_t claim, WallTime inherited)
      : worker_(std::move(worker)), claim_(claim), inherited_(inherited) {}

  void annotate(const Event& event, const UnseenSpan& stall, nlohmann::ordered_json& record);

 private:
  [[nodiscard]] WallTime changed_after(const Change& change, WallTime reported,
                                       const UnseenSpan& stall) const;

  std::string worker_;
  std::uint64_t claim_;
  WallTime inherited_;
  UnseenSpan outage_;
};

// Whether two holders of a source may have reported the same change.
bool are_duplicates(const Alert& one, const Alert& other);

// Forwards this worker's log to the site's stream, except for alerts that another worker has sent.
std::unique_ptr<Follower> start_forwarder(const ClusterOptions& options,
                                          const std::filesystem::path& state_dir, Store& store);

// Keeps the store's copy of the site's stream, which tells what is open with or without NATS.
class Mirror {
 public:
  // `on_copied` is given each alert, on the thread that copies it.
  Mirror(const Lease& lease, Store& store, const Follower& forwarder,
         std::function<void(const Alert&)> on_copied);

  // Copies what is new, or some of it if that is much. False once there is no more. Safe from any
  // thread. Throws std::runtime_error.
  bool copy_batch(const SharedConnection& connection, const std::stop_token& stop);
  void request_stop() { thread_.request_stop(); }

 private:
  void run(const std::stop_token& stop);
  void copy(const StoredMessage& message);

  const Lease& lease_;
  std::function<void(const Alert&)> on_copied_;
  Store& store_;
  const Follower& forwarder_;
  std::mutex mutex_;
  SavedNumbers progress_;
  std::jthread thread_;
};

}  // namespace topowatch
