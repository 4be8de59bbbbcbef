#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "base/threads.hpp"
#include "config/connections/connection_settings.hpp"
#include "daemon/cluster/membership.hpp"
#include "daemon/cluster/replication.hpp"
#include "daemon/cluster/shared_state.hpp"
#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/site/source_names.hpp"

namespace topowatch {

struct WorkerLoad {
  int held = 0;
  int capacity = 0;
};

// How many of `sources` each worker should hold: as evenly as their capacities allow, with the odd
// ones left to those who hold most already, so that as few as possible move.
std::vector<int> even_shares(int sources, const std::vector<WorkerLoad>& workers);

// Sources that a worker takes beyond its share because nobody else does, as while configurations
// differ. The other workers may only have been slow, so it releases these again after a time that
// doubles with each try.
class Adoption {
 public:
  [[nodiscard]] const std::set<std::string>& keys() const { return keys_; }
  [[nodiscard]] bool nobody_takes() const { return nobody_takes_; }

  // Each round, with the sources that no one holds.
  void observe(const std::vector<std::string>& free, Clock::time_point now);
  void add(const std::string& key, Clock::time_point now);
  void remove(const std::string& key) { keys_.erase(key); }

 private:
  std::set<std::string> keys_;
  Clock::time_point offer_at_;
  std::chrono::seconds term_{5};

  std::vector<std::string> free_;
  Clock::time_point free_since_;
  bool nobody_takes_ = false;
};

// The configured sources, by topic_level() of their names.
struct SourceTable : std::map<std::string, MonitorOptions> {
  SourceNames names;
};

// The sources that this worker runs: it takes its share, gives up what is over, and stops what
// another has taken. One thread at a time. Calls that use NATS throw std::runtime_error, and the
// next round goes on from wherever they were broken off.
class ClaimedSources {
 public:
  ClaimedSources(const ClusterOptions& options, std::string member, Site& local,
                 const Follower& forwarder);

  [[nodiscard]] const Membership& membership() const { return claims_.membership(); }
  void configure(std::shared_ptr<const SourceTable> sources);
  // Learns who holds what, and stops the sources that are no longer this worker's.
  void refresh(const SharedConnection& connection, const std::stop_token& stop);
  // Whether a worker that has no lease has claimed one of the sources.
  [[nodiscard]] bool misses_a_worker() const;
  // Whether it left claims for others to take.
  bool balance(const SharedConnection& connection, const std::stop_token& stop);
  // Starts the sources that are claimed here but do not run. `prepare` comes before the first.
  void start_claimed(const SharedConnection& connection, const std::stop_token& stop,
                     std::function<void()> prepare);
  // One worker of the site ends the incidents of sources that are no longer configured.
  void close_abandoned();
  void send_baselines(const SharedConnection& connection, Clock::time_point deadline);
  void prune_baselines(const SharedConnection& connection);

  // Safe from any thread.
  [[nodiscard]] bool baseline_waits(const std::string& name) {
    return baselines_.waits(topic_level(name));
  }

  void stop_all() { stop(local_.outdated({})); }
  void wait_for_forwarder(Clock::time_point deadline) const;

 private:
  void start(const std::string& key, std::shared_ptr<HeldSource> held, std::string baseline);
  // Their last baselines wait to be sent.
  void stop(const std::vector<std::string>& names);
  void hand_over(const SharedConnection& connection, const std::vector<std::string>& keys);
  void take(const SharedConnection& connection, std::vector<std::string> free, int wanted, int room,
            const std::stop_token& stop);
  [[nodiscard]] int own_share(const std::map<std::string, int>& held, int sources) const;

  const ClusterOptions options_;
  const std::string member_;
  Site& local_;
  const Follower& forwarder_;
  ClaimTable claims_{member_};
  SharedBaselines baselines_{local_.store().log()};
  StallDetector stalls_;

  std::shared_ptr<const SourceTable> sources_ = std::make_shared<SourceTable>();
  std::map<std::string, std::shared_ptr<HeldSource>> running_;  // by name
  Adoption adoption_;
  std::map<std::string, int> members_at_adoption_;
  std::map<std::string, Clock::time_point> abandoned_since_;  // by name
  bool superseded_ = false;
};

}  // namespace topowatch
