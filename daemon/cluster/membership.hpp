#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>

#include "base/threads.hpp"
#include "config/connections/connection_settings.hpp"
#include "daemon/sinks/nats/client/connection.hpp"
#include "daemon/sinks/nats/client/stream.hpp"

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
  [[nodiscard]] SharedConnection connection() const;
  [[nodiscard]] bool current() const;
  // Runs `work` if there is a connection. For what is tried again anyway, or can be done without:
  // a failure is logged only for debugging, since the lease itself warns of a lost contact.
  void attempt(const std::function<void(const SharedConnection&)>& work) const;
  // Whether a missing lease means that its worker is dead. An outage of NATS expires all leases, so
  // this is true only once the others have had time to reconnect. A new worker waits too, since it
  // cannot know whether an outage has just ended.
  [[nodiscard]] bool can_detect_failures() const;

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
  SharedConnection connection_;
  std::optional<Clock::time_point> renewed_;
  Clock::time_point detects_from_;
  int failures_ = 0;  // in a row
  bool version_checked_ = false;

  std::jthread thread_;
};

struct Claim {
  std::string member;  // empty once it was given up
  Sequence revision = 0;
};

// Who is alive, and who has claimed what, as JetStream last told.
struct Membership {
  std::map<std::string, int> capacities;  // by member; of each worker only the latest run
  std::map<std::string, Claim> claims;    // by topic_level() of the source's name

  [[nodiscard]] Claim claim(const std::string& key) const;
  // The member whose claim stands.
  [[nodiscard]] std::optional<std::string> holder(const std::string& key) const;
};

// The member that a value of the claims bucket names; empty for none.
std::string claimant(const std::string& value);

// Keeps a Membership up to date, and changes claims. JetStream lets only one of several changes of
// a claim succeed; that is all the agreement that workers need. One thread at a time.
class ClaimTable {
 public:
  explicit ClaimTable(std::string member) : member_(std::move(member)) {}

  // Throws std::runtime_error, and changes nothing, unless it could read all leases and claims.
  void refresh(const SharedConnection& connection, const std::stop_token& stop);
  [[nodiscard]] const Membership& membership() const { return membership_; }

  // False if someone else changed the claim first.
  bool take(const SharedConnection& connection, const std::string& key);
  void give_up(const SharedConnection& connection, const std::string& key);

 private:
  [[nodiscard]] std::map<std::string, int> read_members(const Stream& leases) const;
  void read_claims(const Stream& claims, const std::stop_token& stop);
  bool change(const Stream& claims, const std::string& key, const std::string& value,
              NatsHeaders headers = {});

  std::string member_;
  Membership membership_;

  // Claims that were read, but are not yet in `membership_`.
  std::map<std::string, Claim> unapplied_;
  bool start_afresh_ = false;
  Sequence read_to_ = 0;
  std::int64_t created_ = 0;
};

}  // namespace topowatch
