#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "daemon/history/historian.hpp"
#include "daemon/http/http_server.hpp"
#include "daemon/logging/failure_reporter.hpp"
#include "daemon/sinks/sink_options.hpp"
#include "daemon/sinks/sinks.hpp"
#include "daemon/site/coordinator.hpp"
#include "daemon/site/local_site.hpp"

namespace topowatch {

// The running daemon's parts, started in order and stopped in reverse. One thread.
class Service {
 public:
  // `on_news` asks for an early tick(). Throws what keeps the daemon from starting.
  Service(DaemonConfig config, const std::function<void()>& on_news);
  ~Service();

  // Throws, with the old configuration still running, if the new one cannot take its place.
  void reload(DaemonConfig config);
  // Why the last reload failed, for the status; empty after one that worked.
  void set_reload_error(const std::string& error);
  // The upkeep; call it about once a second.
  void tick();

  [[nodiscard]] bool advancing() const { return site_.advancing(); }
  [[nodiscard]] std::string status() const;  // one line, for `systemctl status`
  // Whether the recordings have ended, and the sinks have had their chance to deliver.
  [[nodiscard]] bool finished() const;
  // Throws std::runtime_error if a source has failed or an alert could not be logged.
  void require_success() const;

 private:
  OperatorHooks operator_hooks();
  void listen();
  void apply();
  void prune_pictures_when_due();

  DaemonConfig config_;
  File lock_;
  Store store_;
  const AlertLog& log_ = store_.log();
  Sinks sinks_;
  LocalSite site_;
  std::unique_ptr<Coordinator> coordinator_;
  // The sinks call on the site and the coordinator, so they stop before those go.
  std::shared_ptr<Sinks> stopping_sinks_{&sinks_, std::mem_fn(&Sinks::stop)};
  Historian historian_{config_, coordinator_->site()};
  std::unique_ptr<http::Server> http_;

  std::set<std::string> recordings_;
  FailureReporter pruning_{"removing old pictures", "they may outgrow their limits"};
  Clock::time_point earliest_pruning_, latest_pruning_;
  LogPosition pruned_at_ = 0;
};

}  // namespace topowatch
