#pragma once

#include <functional>

#include "daemon/sinks/sinks.hpp"

namespace topowatch {

// Runs the service until SIGTERM or SIGINT, and keeps systemd informed. `load` is called at the
// start and on each SIGHUP. With `once`, it also ends when the recordings have ended.
void run_service(const std::function<DaemonConfig()>& load, bool once);

}  // namespace topowatch
