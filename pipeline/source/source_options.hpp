#pragma once

#include <optional>
#include <string>

namespace topowatch {

struct SourceOptions {
  std::string url;  // a stream, file, folder or device, or "simulated:"
  std::string username;
  std::string password;
  std::string rtsp_transport = "tcp";
  double timeout_seconds = 10;              // a live source that is silent for this long is lost
  bool economy = false;                     // decode less, at some cost in precision
  std::optional<int> channel;               // of a hyperstack, from 0
  bool watch = false;                       // a folder: wait for more frames instead of ending
  std::optional<double> frames_per_second;  // for inputs that carry no time
  bool operator==(const SourceOptions&) const = default;
};

}  // namespace topowatch
