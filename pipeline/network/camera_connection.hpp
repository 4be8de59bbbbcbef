#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "pipeline/source/address.hpp"

namespace topowatch {

// Bytes to and from a camera. Throws NetworkError, also when the camera hangs up.
class CameraConnection {
 public:
  virtual ~CameraConnection() = default;

  virtual void send(std::string_view bytes) = 0;
  // Appends all that has come. If nothing has, it waits a moment, and may then append nothing.
  virtual void receive(std::string& bytes) = 0;
};

// With TLS for `rtsps`, and through the source's proxy. Every wait ends once `interrupted` says so.
std::unique_ptr<CameraConnection> connect_to_rtsp(const SourceOptions& options,
                                                  const Address& address,
                                                  const std::function<bool()>& interrupted);

}  // namespace topowatch
