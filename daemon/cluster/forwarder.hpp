#pragma once

#include <filesystem>
#include <memory>

#include "config/connections/cluster_section.hpp"
#include "daemon/sinks/delivery/follower.hpp"

namespace topowatch {

// Whether two holders of a source may have reported the same change.
bool are_twins(const Alert& one, const Alert& other);

// Carries this worker's log to the site's stream, but for what another worker has told already.
std::unique_ptr<Follower> start_forwarder(const ClusterOptions& options,
                                          const std::filesystem::path& state_dir, Store& store);

}  // namespace topowatch
