#pragma once

#include <string>
#include <vector>

namespace topowatch {

struct ClusterOptions {
  std::vector<std::string> servers;
  std::string worker;
  bool operator==(const ClusterOptions&) const = default;
};

}  // namespace topowatch
