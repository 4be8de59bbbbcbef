#pragma once

#include <string>

namespace topowatch {

struct SinkOptions {
  std::string name;
  bool operator==(const SinkOptions&) const = default;
};

}  // namespace topowatch
