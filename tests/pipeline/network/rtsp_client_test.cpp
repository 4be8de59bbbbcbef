#include "pipeline/network/rtsp_client.hpp"

#include <doctest/doctest.h>

#include <array>
#include <string>
#include <vector>

#include "tests/pipeline/network/scripted_camera.hpp"

namespace topowatch {
namespace {

using namespace std::string_literals;

std::string answer(const std::string& headers = "", const std::string& body = "") {
  return "RTSP/1.0 200 OK\r\n" + headers + "content-LENGTH: " + std::to_string(body.size()) +
         "\r\n\r\n" + body;
}

std::string demand(const std::string& nonce) {
  return "RTSP/1.0 401 No\r\nWWW-Authenticate: Digest realm=\"r\", nonce=\"" + nonce + "\"\r\n\r\n";
}

std::string packet(const std::string& bytes, char channel = 0) {
  return "$"s + channel + '\0' + static_cast<char>(bytes.size()) + bytes;
}

std::string up_to_play(const std::string& headers = "", const std::string& control = "") {
  return answer() +
         answer(headers, "v=0\r\nm=audio 0\r\na=control:sound\r\nm=video 0\r\n" + control) +
         answer("Session: 77;timeout=30\r\nTransport: RTP/AVP/TCP;interleaved=0-1\r\n");
}

struct Dialogue {
  explicit Dialogue(const std::string& script, std::size_t piece = 5) {
    try {
      RtspClient client({.without_login = "rtsp://camera/a?b=1", .username = "u", .password = "p"},
                        std::make_unique<ScriptedCamera>(script, piece, heard));
      description = client.describe();
      client.play();
      while (true) packets.emplace_back(client.next_packet());
    } catch (const NetworkError& error) {
      failure = error.what();
    }
  }
  [[nodiscard]] int times(const std::string& words) const {
    int count = 0;
    for (std::size_t at = 0; (at = heard.find(words, at)) != heard.npos; ++at) ++count;
    return count;
  }

  std::string heard, description;
  std::vector<std::string> packets;
  std::string failure;
};

TEST_CASE("an RTSP client asks for the video alone, by whichever URL the camera names") {
  const std::string base = "Content-Base: rtsp://camera/base/\r\n";
  const std::vector<std::array<std::string, 3>> cases{
      {"", "", "rtsp://camera/a?b=1"},
      {"", "a=control:*\r\n", "rtsp://camera/a?b=1"},
      {"", "a=control:track1\r\n", "rtsp://camera/a?b=1/track1"},
      {base, "a=control:track1\r\nm=video 0\r\na=control:track2\r\n", "rtsp://camera/base/track1"},
      {base, "a=control:rtsp://camera/v\r\n", "rtsp://camera/v"}};
  for (const auto& [headers, control, url] : cases) {
    const Dialogue dialogue(up_to_play(headers, control) + answer());
    CHECK(dialogue.times("SETUP " + url + " RTSP/1.0") == 1);
    CHECK(dialogue.description.find("audio") == std::string::npos);
    CHECK(dialogue.times("Session: 77\r\n") == 2);
    CHECK(dialogue.times("TEARDOWN") == 1);
  }
}

TEST_CASE("an RTSP client finds the packets among whatever else a camera says") {
  const std::string script = up_to_play() + packet("report", 1) + packet("early") +
                             packet("other", 2) + answer() + "\r\n\x01Junk\n" + packet("") +
                             packet("RTSP/1.0 $") + "OPTIONS * RTSP/1.0\nCSeq: 41\n\n" +
                             demand("later") + "RTSP/1.0 200 OK\r\n" + packet("last");
  for (const std::size_t piece : {1, 3, 1000}) {
    const Dialogue dialogue(script, piece);
    CHECK(dialogue.packets == std::vector<std::string>{"early", "RTSP/1.0 $", "last"});
    CHECK(dialogue.times("RTSP/1.0 200 OK\r\nCSeq: 41\r\n") == 1);
    CHECK(dialogue.times("nonce=\"later\"") == 2);
  }
}

TEST_CASE("an RTSP client tries a login once, and gives up at once on an answer of no use") {
  const Dialogue wrong(demand("1") + demand("2") + demand("3"));
  CHECK(wrong.times("Authorization") == 1);
  CHECK(wrong.failure == "status 401");
  for (const std::string& script :
       {"RTSP/1.0 302 Moved\r\n\r\n"s, "HTTP/1.1 400 Bad\r\n\r\n"s, answer() + answer("", "v=0\n"),
        "RTSP/1.0 200 OK\r\nContent-Length: 99999999999999999999\r\n\r\n"s}) {
    CHECK(Dialogue(script).failure != "hung up");
  }
}

}  // namespace
}  // namespace topowatch
