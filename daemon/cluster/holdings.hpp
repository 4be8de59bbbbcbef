#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "config/connections/cluster_section.hpp"
#include "daemon/cluster/adoption.hpp"
#include "daemon/cluster/baselines.hpp"
#include "daemon/cluster/directory.hpp"
#include "daemon/cluster/held_source.hpp"
#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/site/local_site.hpp"
#include "daemon/site/source_names.hpp"

namespace topowatch {

// The configured sources, by topic_level() of their names.
struct SourceTable : std::map<std::string, MonitorOptions> {
  SourceNames names;
};

// The sources that this worker runs: it takes its share, gives up what is over, and stops what
// another has taken. One thread at a time. Calls that use NATS throw std::runtime_error, and the
// next round goes on from wherever they were broken off.
class Holdings {
 public:
  using Connection = std::shared_ptr<NatsConnection>;

  Holdings(const ClusterOptions& options, std::string member, LocalSite& local,
           const Follower& forwarder);

  [[nodiscard]] const Census& census() const { return directory_.census(); }
  void configure(std::shared_ptr<const SourceTable> sources);
  // Learns who holds what, and stops the sources that are no longer this worker's.
  void refresh(const Connection& connection, const std::stop_token& stop);
  // Whether a worker that has no lease has claimed one of the sources.
  [[nodiscard]] bool misses_a_worker() const;
  // Whether it left claims for others to take.
  bool balance(const Connection& connection, const std::stop_token& stop);
  // Starts the sources that are claimed here but do not run. `prepare` comes before the first.
  void start_claimed(const Connection& connection, const std::stop_token& stop,
                     std::function<void()> prepare);
  // One worker of the site ends the incidents of sources that are no longer configured.
  void close_abandoned();
  void send_baselines(const Connection& connection, Clock::time_point deadline);
  void prune_baselines(const Connection& connection);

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
  void hand_over(const Connection& connection, const std::vector<std::string>& keys);
  void take(const Connection& connection, std::vector<std::string> free, int wanted, int room,
            const std::stop_token& stop);
  [[nodiscard]] int own_share(const std::map<std::string, int>& held, int sources) const;

  const ClusterOptions options_;
  const std::string member_;
  LocalSite& local_;
  const Follower& forwarder_;
  Directory directory_;
  Baselines baselines_;
  StallWatch stalls_;

  std::shared_ptr<const SourceTable> sources_ = std::make_shared<SourceTable>();
  std::map<std::string, std::shared_ptr<HeldSource>> running_;  // by name
  Adoption adoption_;
  std::map<std::string, int> members_at_adoption_;
  std::map<std::string, Clock::time_point> abandoned_since_;  // by name
  bool superseded_ = false;
};

}  // namespace topowatch
