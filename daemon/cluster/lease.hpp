#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "base/wakeup.hpp"
#include "config/connections/cluster_section.hpp"
#include "daemon/nats/connection.hpp"

namespace topowatch {

// A member is one run of a worker: "NAME.START". A later run sorts after an earlier one.
std::string worker_of(const std::string& member);

// This worker's one expiring key, and the connection that renews it. All its claims stand or fall
// with that key, so the cost of holding sources does not grow with their number.
class Lease {
 public:
  // `on_contact` runs when the key is first written, and when it is written again after a break.
  Lease(ClusterOptions options, std::function<void()> on_contact);
  ~Lease();

  [[nodiscard]] const std::string& member() const { return member_; }
  // Null while there is none.
  [[nodiscard]] std::shared_ptr<NatsConnection> connection() const;
  [[nodiscard]] bool current() const;
  // Runs `work` if there is a connection. For what is tried again anyway, or can be done without:
  // a failure is logged only for debugging, since the lease itself warns of a lost contact.
  void attempt(const std::function<void(const std::shared_ptr<NatsConnection>&)>& work) const;
  // An outage of NATS lets every lease expire. Only a worker that has been in contact for long
  // enough for the others to return can take their absence for death. That holds for a new worker
  // too, which cannot know that an outage has just ended.
  [[nodiscard]] bool can_judge_others() const;

  // Stops renewing and removes the key, which frees every claim at once.
  void resign();
  // Ends whatever waits on the connection, in any thread.
  void hang_up();

 private:
  void run(const std::stop_token& stop);
  void renew(const std::stop_token& stop);
  void note_failure(const std::string& problem);

  const ClusterOptions options_;
  const std::string member_;
  const std::function<void()> on_contact_;

  mutable std::mutex mutex_;
  std::shared_ptr<NatsConnection> connection_;
  std::optional<Clock::time_point> renewed_;
  Clock::time_point judges_from_;
  int failures_ = 0;  // in a row
  bool version_checked_ = false;

  std::jthread thread_;
};

}  // namespace topowatch
