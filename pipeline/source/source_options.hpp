#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/tls_options.hpp"

namespace topowatch {

struct SourceOptions {
  std::string url;                  // a stream, file, folder or device, or "simulated:"
  std::vector<std::string> pieces;  // further files or folders, which continue the recording
  std::string username;
  std::string password;
  std::string rtsp_transport = "auto";  // TCP, or UDP if that is refused
  std::optional<TlsOptions> tls;        // without it, the certificate is not verified
  std::string proxy;
  double timeout_seconds = 10;  // a live source that is this much overdue is lost
  std::optional<double> every;  // seconds between the pictures of a snapshot URL or a slow source
  // It is watched for ever: a camera is reconnected to, and a URL that gives one picture is polled.
  bool endless = false;
  bool economy = false;                     // decode less, at some cost in precision
  std::optional<int> channel;               // of a hyperstack, from 0
  std::string channel_name;                 // instead of its number
  std::string dataset;                      // of an HDF5 file; of FITS, an extension or a column
  std::string axes;                         // of a stack, slowest first, such as "TZYX"
  std::optional<int> position;              // of the stage, or a file's series, from 0
  bool watch = false;                       // a folder or TIFF: wait for more frames
  std::optional<double> frames_per_second;  // for inputs that carry no time
  bool operator==(const SourceOptions&) const = default;
};

// A live source is overdue once this many of its periods have passed without a picture.
inline constexpr double kMissedPeriods = 3;

}  // namespace topowatch
