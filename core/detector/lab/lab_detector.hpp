#pragma once

#include <memory>

#include "core/detector/interface/detector_options.hpp"
#include "core/detector/interface/profile_detector.hpp"

namespace topowatch {

// Compares each zone's latest frames with those before them. After a change, the new scene is the
// baseline.
std::unique_ptr<ProfileDetector> make_lab_detector(const DetectorOptions& options);

}  // namespace topowatch
