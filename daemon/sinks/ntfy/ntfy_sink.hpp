#pragma once

#include "daemon/sinks/delivery/sink.hpp"

namespace topowatch {

SinkType ntfy_sink_type();

// Sends a test message to the topic. Throws if the server refuses it.
void send_test_message(const std::string& topic_url);

}  // namespace topowatch
