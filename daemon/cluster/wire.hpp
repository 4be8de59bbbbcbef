#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/site/site.hpp"

// What workers tell each other of themselves and their sources, in CBOR, which unlike JSON can hold
// an infinite evidence or death. Fields may be added; readers pass over those that they do not
// know.

namespace topowatch {

struct RemoteStatus {
  MonitorStatus status;
  std::int64_t alerts = 0;
};

struct WorkerStatus {
  std::string member;
  std::map<std::string, RemoteStatus> sources;
  bool complete = true;              // no further message follows
  std::optional<SiteHealth> health;  // release 0.1.0 does not tell it
};

// Each message holds a part of the sources, so that none passes the servers' limit of size.
std::vector<std::string> encode_status(const std::string& member, const SiteHealth& health,
                                       const std::vector<SourceReport>& sources);
std::optional<WorkerStatus> decode_status(const std::string& bytes);

std::string encode_view(const DetectorView& view);
std::optional<DetectorView> decode_view(const std::string& bytes);

}  // namespace topowatch
