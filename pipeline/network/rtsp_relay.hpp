#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <string_view>
#include <thread>

#include "pipeline/network/transfer.hpp"

namespace topowatch {

// The head of a camera's answer to a request without a login, which tells what logins it offers.
// Throws NetworkError.
std::string describe_without_login(const SourceOptions& options, const Address& address,
                                   const std::function<bool()>& interrupted);

// libav's RTSP client knows cameras' many quirks, but cannot verify a certificate, use a proxy or
// meet every Digest, and takes no connection but its own. For cameras that need one of those, it
// connects to this relay on loopback, which does them on its behalf. Only TCP can be relayed.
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
