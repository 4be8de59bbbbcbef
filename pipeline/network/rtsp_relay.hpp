#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

#include "pipeline/network/challenge.hpp"
#include "pipeline/network/transfer.hpp"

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

// The head of a camera's answer to a request without a login, which tells what logins it offers.
// Throws NetworkError.
std::string describe_without_login(const SourceOptions& options, const Address& address,
                                   const std::function<bool()>& interrupted);

// libav's RTSP client knows cameras' many quirks, but cannot verify a certificate, use a proxy or
// answer every kind of Digest, and cannot be handed an open connection. For cameras that need one
// of those, it connects to this relay on loopback, which does them on its behalf. Only TCP can be
// relayed.
class RtspRelay {
 public:
  // Connects to the camera. Throws NetworkError.
  RtspRelay(const SourceOptions& options, Address address, std::function<bool()> interrupted);

  // For one connection. It holds a random word, so that no other local program can use the login.
  [[nodiscard]] const std::string& url() const { return url_; }
  [[nodiscard]] bool login_refused() const { return login_refused_; }

 private:
  struct Socket {
    Socket() = default;
    Socket(const Socket&) = delete;
    Socket& operator=(const Socket&) = delete;
    ~Socket();
    int descriptor = -1;
  };

  void listen_on_loopback();
  void relay();
  bool send_all(std::string_view bytes, bool to_camera);

  const Address address_;
  Transfer camera_;
  int camera_socket_;
  Socket listener_, client_;
  std::string url_;
  std::atomic<bool> login_refused_ = false;
  std::stop_token stop_;
  std::jthread thread_;
};

}  // namespace topowatch
