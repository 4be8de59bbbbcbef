#pragma once

#include <string>

#include "core/detector/detector_options.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

struct MonitorOptions {
  std::string name;
  SourceOptions source;
  DetectorOptions detector;
  double frozen_seconds = 30;  // a live picture that stays the same this long is frozen; 0: never
  bool operator==(const MonitorOptions&) const = default;
};

}  // namespace topowatch
