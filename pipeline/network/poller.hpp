#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>

#include "base/clock.hpp"
#include "pipeline/network/transfer.hpp"

namespace topowatch {

// One request for a snapshot. Between its start and `done`, nobody but the poller touches it.
struct Poll {
  CameraRequest request;
  std::function<void()> wake;  // is called on the poller's thread, once it is done
  std::string bytes;
  CURLcode result = CURLE_OK;
  std::atomic<bool> done = false;
};

// One thread carries out all sources' polls side by side, so a slow camera holds up no other. A
// poll that its owner has let go before it is `due` is not made. Each needs a time-out.
void start_poll(const std::shared_ptr<Poll>& poll, Clock::time_point due);

}  // namespace topowatch
