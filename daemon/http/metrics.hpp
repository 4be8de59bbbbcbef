#pragma once

#include <string>
#include <vector>

#include "daemon/site/history/historian.hpp"
#include "daemon/site/site.hpp"

namespace topowatch::http {

// In Prometheus's text format.
std::string metrics_text(const SiteHealth& health, const std::vector<SourceReport>& sources,
                         const Historian& historian);

}  // namespace topowatch::http
