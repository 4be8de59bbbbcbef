#pragma once

#include <string>
#include <vector>

#include "core/detector/interface/detector_options.hpp"

namespace topowatch {

// Where a detector looks.
struct Masks {
  std::vector<Polygon> ignore;
  std::vector<Zone> zones;
  bool operator==(const Masks&) const = default;
};

inline Masks masks_of(const DetectorOptions& detector) { return {detector.ignore, detector.zones}; }

// Why `drawn` cannot be added to `configured`, as when it would blind the camera. Empty if it can.
std::string fault_of(const Masks& configured, const Masks& drawn);
// Both together; `configured` alone if `drawn` has a fault, which a later edit of the file can
// give.
Masks in_effect(Masks configured, const Masks& drawn);
// Whether the masks leave less than a tenth of the area that has changed.
bool hides(const std::vector<Polygon>& ignore, const Region& region);

}  // namespace topowatch
