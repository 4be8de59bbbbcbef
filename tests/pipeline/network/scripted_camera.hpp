#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "pipeline/network/camera_connection.hpp"
#include "pipeline/network/transfer.hpp"

namespace topowatch {

// Says its script in pieces of one size, whatever it is asked, and then hangs up.
class ScriptedCamera final : public CameraConnection {
 public:
  ScriptedCamera(std::string_view script, std::size_t piece, std::string& heard)
      : script_(script), piece_(piece), heard_(heard) {}

  void send(std::string_view bytes) override { heard_ += bytes; }
  void receive(std::string& bytes) override {
    if (script_.empty()) throw NetworkError(0, "hung up");
    bytes += script_.substr(0, piece_);
    script_.remove_prefix(std::min(piece_, script_.size()));
  }

 private:
  std::string_view script_;
  std::size_t piece_;
  std::string& heard_;
};

}  // namespace topowatch
