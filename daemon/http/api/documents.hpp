#pragma once

#include <map>
#include <string>
#include <vector>

#include "daemon/http/api/access.hpp"
#include "daemon/site/history/historian.hpp"
#include "daemon/site/site.hpp"

// What the server sends: the JSON of the API, as docs/api.md describes it, and the metrics.

namespace topowatch::http {

std::string status_document(const Site& site, const Roster& roster, bool has_token, Acting acting);
std::string sources_document(const std::vector<SourceReport>& sources, Store& store,
                             const Historian& historian);
std::string history_document(const CameraHistory& history, WallTime since, WallTime until);
std::string view_document(const DetectorView& view);
std::string features_document(const std::vector<std::string>& names);
std::string alerts_document(const AlertPage& page);
std::string incidents_document(const AlertPage& page, const ActionStore& actions);
// `links` are further fields, each with the id of an alert or else empty.
std::string incident_document(const Incident& incident, const ActionStore& actions,
                              const std::map<std::string, std::string>& links = {});
std::string error_document(const std::string& message);

// In Prometheus's text format.
std::string metrics_text(const SiteHealth& health, const std::vector<SourceReport>& sources,
                         const Historian& historian);

}  // namespace topowatch::http
