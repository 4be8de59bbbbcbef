#pragma once

#include <memory>
#include <string>

#include "daemon/site/site.hpp"

namespace topowatch {

// Makes this daemon a worker of config.cluster, which must be set. Does not wait for NATS.
std::unique_ptr<Site> join_cluster(const Config& config, const SiteOptions& options, Store& store);

// As Sink::check(). It does not join.
std::string check_cluster(const ClusterOptions& options);

}  // namespace topowatch
