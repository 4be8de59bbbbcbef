#pragma once

#include <string>
#include <vector>

#include "analyze/frames/regions.hpp"

namespace topowatch {

// By its first bytes.
bool is_imagej_rois(const std::string& path);

// A .roi file, or the ROI Manager's .zip of them. Throws InputError, also for a line or a point.
std::vector<NamedRegion> read_imagej_rois(const std::string& path, FrameSize frames);

}  // namespace topowatch
