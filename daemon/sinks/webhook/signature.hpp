#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace topowatch {

// The value of the header webhook-signature, by Standard Webhooks 1.0.0.
std::string webhook_signature(const std::vector<std::string>& secrets, const std::string& id,
                              std::int64_t unix_seconds, const std::string& body);

}  // namespace topowatch
