#pragma once

#include <nats/nats.h>

#include <memory>
#include <string>

#include "daemon/sinks/nats/client/connection.hpp"

// libnats in C++ terms, for this folder alone.

namespace topowatch {

inline constexpr int kNatsTimeoutMilliseconds = 2000;

using RawMessage = std::unique_ptr<natsMsg, decltype(&natsMsg_Destroy)>;

RawMessage to_raw(const NatsMessage& message);
NatsMessage from_raw(const RawMessage& message);

// Unless all is well, throws std::runtime_error "cannot ACTION: CAUSE".
void require(natsStatus status, const std::string& action);

}  // namespace topowatch
