#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/clock.hpp"
#include "pipeline/network/camera_connection.hpp"
#include "pipeline/network/challenge.hpp"
#include "pipeline/network/transfer.hpp"

namespace topowatch {

// Asks a camera for its video over TCP, and hands out the RTP packets. libav's client cannot verify
// a certificate, use a proxy or answer every kind of Digest. It also makes six system calls for
// each packet, which cost as much as decoding a quiet camera does. Throws NetworkError.
class RtspClient {
 public:
  RtspClient(Address camera, std::unique_ptr<CameraConnection> connection);
  RtspClient(const RtspClient&) = delete;
  RtspClient& operator=(const RtspClient&) = delete;
  ~RtspClient();

  // Logs in. Gives the camera's SDP, with no medium but its first video.
  std::string describe();
  void play();
  // Of RTP or RTCP, and never empty. It is valid until the next call.
  std::string_view next_packet();
  // The head of the latest answer that asked for a login.
  [[nodiscard]] const std::string& challenges() const { return challenges_; }

 private:
  struct Message {
    std::string_view head, body;  // a packet has no head
    int channel = -1;
  };

  Message ask(const std::string& method, const std::string& url, const std::string& headers = "");
  void send(const std::string& method, const std::string& url, const std::string& headers = "");
  bool take_challenge(std::string_view head);
  void attend_to(std::string_view head);
  Message next_message();
  std::optional<Message> take_message();

  const Address camera_;
  std::unique_ptr<CameraConnection> connection_;
  std::string received_;
  std::size_t taken_ = 0;  // of those bytes
  std::string challenges_;
  std::optional<Challenge> challenge_;
  bool challenged_ = false;  // by the latest answer
  std::string url_, video_url_, session_;
  int sequence_ = 0;
  std::string keep_alive_ = "OPTIONS";  // the method
  double keep_alive_seconds_ = 0;
  Clock::time_point asked_at_;
  long channel_ = 0;  // of the video; its RTCP comes on the next
  bool playing_ = false;
};

}  // namespace topowatch
