#pragma once

#include <filesystem>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "config/config.hpp"
#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/sinks/delivery/sink.hpp"

namespace topowatch {

// A new type of sink is a folder beside this file, declared here and listed in sink_types().
SinkType alertmanager_sink_type();
SinkType command_sink_type();
SinkType email_sink_type();
SinkType mqtt_sink_type();
SinkType nats_sink_type();
SinkType ntfy_sink_type();
SinkType webhook_sink_type();

struct SinkOptions {
  std::string name;  // unique; its place in the log is kept under this name
  std::string type;
  AlertFilter filter;
  int max_attempts = 0;  // after which one alert is passed over; 0: never
  Destination destination;
  bool operator==(const SinkOptions&) const = default;
};

// A configuration with its sinks read.
struct DaemonConfig : Config {
  explicit DaemonConfig(Config config);  // throws ConfigError
  std::vector<SinkOptions> sinks;
};

// Every sink of the configuration, each following the log on a thread of its own. Safe from any
// thread.
class Sinks {
 public:
  Sinks(Store& store, std::filesystem::path state_dir, Perform perform)
      : store_(store), state_dir_(std::move(state_dir)), perform_(std::move(perform)) {}
  ~Sinks() { request_stop(); }  // all stop together, within about half a second

  // At the start, before any source runs, and on each reload. Sinks whose settings are unchanged
  // go on undisturbed; a new one begins at the log's end, or where one that it replaces stood.
  void configure(const DaemonConfig& config);
  // The sources that run in this process, for sinks that announce them. Call it now and then.
  void set_sources(const std::vector<SourceReport>& running);
  // Whether each sink has delivered the whole log, or has failed several times in a row.
  [[nodiscard]] bool settled() const;
  void request_stop();  // does not wait
  void stop();          // waits; then `perform` is called no more
  [[nodiscard]] std::vector<SinkReport> reports() const;

 private:
  struct Running {
    SinkOptions options;
    std::unique_ptr<Follower> follower;
  };

  Running start(const SinkOptions& sink, const Config& config, SinkPosition position);

  Store& store_;
  const std::filesystem::path state_dir_;
  const Perform perform_;
  Guarded<SourceStates> sources_;
  Guarded<std::list<Running>> running_;
};

}  // namespace topowatch
