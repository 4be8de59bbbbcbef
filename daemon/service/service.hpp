#pragma once

#include <functional>

#include "daemon/sinks/sinks.hpp"

namespace topowatch {

struct LoopOptions {
  std::function<DaemonConfig()> load;  // at the start, and on each SIGHUP
  bool once = false;                   // end when the recordings have ended
};

// Runs the service until SIGTERM or SIGINT, and keeps systemd informed.
void run_service(const LoopOptions& options);

}  // namespace topowatch
