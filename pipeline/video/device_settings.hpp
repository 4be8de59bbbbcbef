#pragma once

#include <string>

#include "pipeline/video/libav.hpp"

namespace topowatch {

// libav's settings for the format and rate that a V4L2 device is set to; null if it does not tell.
// Left to itself, libav keeps only the size, and takes the first raw format that the device has.
AVDictionary* present_settings(const std::string& device);

}  // namespace topowatch
