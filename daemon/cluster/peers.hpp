#pragma once

#include <array>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "daemon/cluster/directory.hpp"
#include "daemon/cluster/lease.hpp"
#include "daemon/cluster/wire.hpp"

namespace topowatch {

struct PeerHooks {
  std::function<SiteHealth()> health;
  std::function<Taught(const Action&)> teach;
  std::function<void()> on_nudge;  // another worker says that leases or claims have changed
};

// The answers to "teach", in the order of Taught.
inline constexpr std::array<std::string_view, 3> kTaughtAnswers{"no", "yes", "nothing"};

// Asks the other workers about their sources, and answers them. Nothing is sent unless someone
// looks, and nothing here decides who holds what. Safe from any thread.
class Peers {
 public:
  Peers(std::string site, const Lease& lease, Site& local, PeerHooks hooks);

  void request_stop() { thread_.request_stop(); }
  // Spares the others the wait for their next look.
  void nudge(const Census& census) const { tell_others(census, "nudge"); }

  // By member. Waits briefly if what it has is old.
  std::map<std::string, WorkerStatus> statuses(const Census& census);
  // That member's answer, as answer() makes it; nothing if it is empty or does not come.
  [[nodiscard]] std::optional<std::string> ask(const std::string& member, const char* verb,
                                               const std::string& data, double seconds = 1) const;

 private:
  void run(const std::stop_token& stop);
  void answer(NatsConnection& connection, const NatsMessage& message);
  void keep(WorkerStatus part);
  void tell_others(const Census& census, const char* verb) const;
  [[nodiscard]] std::string subject(const std::string& member, const char* verb) const;

  const std::string site_;
  const Lease& lease_;
  Site& local_;
  const PeerHooks hooks_;

  std::mutex mutex_;
  std::condition_variable answered_;
  std::map<std::string, WorkerStatus> arriving_, statuses_;
  std::set<std::string> awaited_;
  Clock::time_point asked_;

  std::jthread thread_;
};

}  // namespace topowatch
