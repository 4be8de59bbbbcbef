#pragma once

#include <stdexcept>
#include <string>

namespace topowatch {

inline void require(bool condition, const std::string& complaint) {
  if (!condition) throw std::invalid_argument(complaint);
}

}  // namespace topowatch
