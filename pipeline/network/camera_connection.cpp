#include "pipeline/network/camera_connection.hpp"

#include <poll.h>

extern "C" {
#include <libavutil/error.h>
}

#include <array>
#include <cerrno>

#include "pipeline/network/transfer.hpp"

namespace topowatch {
namespace {

constexpr int kPollMilliseconds = 100;
constexpr std::size_t kChunkBytes = 1 << 15;

// libcurl connects as if for HTTP, and then says nothing.
std::string connection_url(const Address& address) {
  const bool secure = address.scheme == "rtsps";
  std::string host = address.without_login.substr(address.scheme.size() + 3);
  host = host.substr(0, host.find_first_of("/?#"));
  if (host.ends_with(']') || host.find(':') == host.npos) host += secure ? ":322" : ":554";
  return (secure ? "https://" : "http://") + host;
}

class CurlConnection final : public CameraConnection {
 public:
  CurlConnection(const SourceOptions& options, const Address& address,
                 const std::function<bool()>& interrupted)
      : interrupted_(interrupted), transfer_(options, interrupted) {
    CURL* curl = transfer_.prepare(connection_url(address));
    curl_easy_setopt(curl, CURLOPT_CONNECT_ONLY, 1L);
    curl_easy_setopt(curl, CURLOPT_HTTPPROXYTUNNEL, 1L);
    curl_easy_setopt(curl, CURLOPT_SSL_ENABLE_ALPN, 0L);
    transfer_.run_until([] { return false; });
    curl_easy_getinfo(curl, CURLINFO_ACTIVESOCKET, &socket_);
  }

  void send(std::string_view bytes) override {
    while (!bytes.empty()) {
      std::size_t sent = 0;
      const CURLcode code = curl_easy_send(transfer_.handle(), bytes.data(), bytes.size(), &sent);
      if (code == CURLE_AGAIN) {
        wait_for(POLLOUT);
      } else if (code != CURLE_OK) {
        throw NetworkError(AVERROR(EPIPE), "hung up");
      }
      bytes.remove_prefix(sent);
    }
  }

  void receive(std::string& bytes) override {
    require_uninterrupted();
    std::array<char, kChunkBytes> chunk;
    std::size_t count = 0;
    if (curl_easy_recv(transfer_.handle(), chunk.data(), chunk.size(), &count) == CURLE_AGAIN) {
      return wait_for(POLLIN);
    }
    if (count == 0) throw NetworkError(AVERROR_EOF, "hung up");
    bytes.append(chunk.data(), count);
  }

 private:
  void require_uninterrupted() const {
    if (interrupted_()) throw NetworkError(AVERROR_EXIT, "interrupted");
  }

  void wait_for(short event) const {
    require_uninterrupted();
    pollfd watched{.fd = socket_, .events = event};
    poll(&watched, 1, kPollMilliseconds);
  }

  std::function<bool()> interrupted_;
  Transfer transfer_;
  int socket_ = -1;
};

}  // namespace

std::unique_ptr<CameraConnection> connect_to_rtsp(const SourceOptions& options,
                                                  const Address& address,
                                                  const std::function<bool()>& interrupted) {
  return std::make_unique<CurlConnection>(options, address, interrupted);
}

}  // namespace topowatch
