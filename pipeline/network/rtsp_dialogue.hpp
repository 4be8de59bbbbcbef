#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "pipeline/network/challenge.hpp"

namespace topowatch {

// Takes a request, an answer or an interleaved packet off the front; empty until one is whole.
std::string take_rtsp_message(std::string& bytes);

// What a relay says to each side, as bytes come from the other: it gives a client's requests the
// camera's address and login, and keeps the camera's challenges from the client. It has no socket.
class RtspDialogue {
 public:
  // The client must begin by naming `own_url`.
  RtspDialogue(Address camera, std::string own_url);

  // False if the connection is to end.
  bool hear_client(std::string_view bytes);
  bool hear_camera(std::string_view bytes);
  [[nodiscard]] bool login_refused() const { return login_refused_; }

  std::string for_camera, for_client;  // yet to be sent

 private:
  void repeat_request();

  const Address camera_;
  const std::string own_url_;
  std::string requests_, answers_;  // received, and not yet whole
  std::string request_;             // the latest, without a login
  std::optional<Challenge> challenge_;
  bool challenged_ = false;  // for the latest request
  bool login_refused_ = false;
};

}  // namespace topowatch
