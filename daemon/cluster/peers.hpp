#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "daemon/cluster/membership.hpp"
#include "daemon/site/site.hpp"

// What workers tell each other of themselves and their sources, in CBOR, which unlike JSON can hold
// an infinite evidence or death. Fields may be added; readers pass over those that they do not
// know.

namespace topowatch {

struct WorkerStatus {
  std::string member;
  std::map<std::string, SourceReport> sources;  // each has only its `status` and `alerts`
  bool complete = true;                         // no further message follows
  std::optional<SiteHealth> health;             // release 0.1.0 does not tell it
};

// Each message holds a part of the sources, so that none passes the servers' limit of size.
std::vector<std::string> encode_status(const std::string& member, const SiteHealth& health,
                                       const std::vector<SourceReport>& sources);
std::optional<WorkerStatus> decode_status(const std::string& bytes);

std::string encode_view(const DetectorView& view);
std::optional<DetectorView> decode_view(const std::string& bytes);

// Asks the other workers about their sources, and answers them. Nothing is sent unless someone
// looks, and nothing here decides who holds what. Safe from any thread.
class Peers {
 public:
  // Gives this worker's answer to another's ask(); nothing for a verb that it does not know.
  using Answer =
      std::function<std::optional<std::string>(const std::string& verb, const std::string& data)>;

  // `on_nudge` runs when another worker says that leases or claims have changed.
  Peers(std::string site, const Lease& lease, const Site& own, Answer answer,
        std::function<void()> on_nudge);

  void request_stop() { thread_.request_stop(); }
  // Makes the other workers read the leases and claims now, and not at their next round.
  void nudge(const Membership& membership) const { broadcast(membership, "nudge"); }

  // By member. Waits briefly if what it has is old.
  std::map<std::string, WorkerStatus> statuses(const Membership& membership);
  // That member's answer; nothing if it is empty or does not come.
  [[nodiscard]] std::optional<std::string> ask(const std::string& member, const char* verb,
                                               const std::string& data, double seconds = 1) const;

 private:
  void run(const std::stop_token& stop);
  void take(NatsConnection& connection, const NatsMessage& message);
  void keep(WorkerStatus part);
  void broadcast(const Membership& membership, const char* verb) const;
  [[nodiscard]] std::string subject(const std::string& member, const char* verb) const;

  const std::string site_;
  const Lease& lease_;
  const Site& own_;
  const Answer answer_;
  const std::function<void()> on_nudge_;

  std::mutex mutex_;
  std::condition_variable answered_;
  std::map<std::string, WorkerStatus> arriving_, statuses_;
  std::set<std::string> awaited_;
  Clock::time_point asked_;

  std::jthread thread_;
};

}  // namespace topowatch
