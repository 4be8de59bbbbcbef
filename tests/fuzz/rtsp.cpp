// Sources: pipeline/network/rtsp_relay.cpp pipeline/network/challenge.cpp
// Sources: pipeline/network/transfer.cpp base/encoding.cpp base/clock.cpp
// Libraries: libavutil libcrypto libcurl
#include <algorithm>
#include <cstdlib>
#include <string>
#include <string_view>

#include "pipeline/network/rtsp_relay.hpp"

// The input is what the client and the camera say in turn, with a byte 0xff between their turns.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace topowatch;
  const std::string password = "\xff-secret";  // which no turn can hold
  RtspDialogue dialogue({.without_login = "rtsp://camera/", .username = "a", .password = password},
                        "rtsp://relay/");
  std::string_view rest(data, size);
  Challenge::misleads_libav(rest);
  for (bool client = true, open = true; open && !rest.empty(); client = !client) {
    const std::string_view turn = rest.substr(0, rest.find('\xff'));
    rest.remove_prefix(std::min(turn.size() + 1, rest.size()));
    open = client ? dialogue.hear_client(turn) : dialogue.hear_camera(turn);
  }
  if ((dialogue.for_camera + dialogue.for_client).find(password) != std::string::npos) std::abort();
  // The client is given only whole messages, and no challenge.
  while (!dialogue.for_client.empty()) {
    const std::string message = take_rtsp_message(dialogue.for_client);
    if (message.empty() || message.starts_with("RTSP/1.0 401")) std::abort();
  }
  return 0;
}
