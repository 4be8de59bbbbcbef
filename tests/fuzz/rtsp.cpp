// Sources: pipeline/network/rtsp_client.cpp pipeline/network/challenge.cpp
// Sources: base/encoding.cpp base/clock.cpp
// Libraries: libavutil libcrypto libcurl spdlog
#include <cstdlib>
#include <string>
#include <string_view>

#include "pipeline/network/rtsp_client.hpp"
#include "tests/pipeline/network/scripted_camera.hpp"

// The input is all that a camera says. How it is cut into pieces must make no difference.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace topowatch;
  const std::string_view script(data, size);
  const std::string password = "\xff-secret";
  if (script.find(password) != script.npos) return 0;
  Challenge::misleads_libav(script);
  const auto packets_from = [&](std::size_t piece) {
    std::string heard, packets;
    try {
      RtspClient client({.without_login = "rtsp://camera/", .username = "a", .password = password},
                        std::make_unique<ScriptedCamera>(script, piece, heard));
      client.describe();
      client.play();
      while (true) packets.append(client.next_packet()).append("|");
    } catch (const NetworkError&) {
      if (heard.find(password) != heard.npos) std::abort();
    }
    return packets;
  };
  if (packets_from(7) != packets_from(size)) std::abort();
  return 0;
}
