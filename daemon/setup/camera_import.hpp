#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "daemon/setup/camera_trial.hpp"

namespace topowatch {

struct CameraImport {
  std::vector<CameraTrial> cameras;
  std::vector<std::string> unusable;  // "FILE:LINE: NAME: why", without secrets
};

// Frigate's or go2rtc's YAML, or a table with a header. Throws std::invalid_argument, naming the
// line, for a file that is none of these.
CameraImport import_cameras(const std::filesystem::path& file);

}  // namespace topowatch
