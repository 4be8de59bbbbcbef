#pragma once

#include "daemon/sinks/delivery/sink.hpp"

namespace topowatch {

SinkType email_sink_type();

}  // namespace topowatch
