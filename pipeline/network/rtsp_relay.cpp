#include "pipeline/network/rtsp_relay.hpp"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

extern "C" {
#include <libavutil/error.h>
}

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLongestMessage = 1 << 20;

constexpr int kRelayPollMilliseconds = 100;
constexpr std::size_t kLongestHead = 1 << 16;

bool is_ready(int socket, short event) {
  pollfd watched{.fd = socket, .events = event};
  return poll(&watched, 1, kRelayPollMilliseconds) > 0;
}

// libcurl connects as if for HTTP, and then says nothing.
std::string connection_url(const Address& address) {
  const bool secure = address.scheme == "rtsps";
  std::string host = address.without_login.substr(address.scheme.size() + 3);
  host = host.substr(0, host.find_first_of("/?#"));
  if (host.ends_with(']') || host.find(':') == host.npos) host += secure ? ":322" : ":554";
  return (secure ? "https://" : "http://") + host;
}

// Gives the socket.
int connect_to_camera(Transfer& camera, const Address& address) {
  CURL* curl = camera.prepare(connection_url(address));
  curl_easy_setopt(curl, CURLOPT_CONNECT_ONLY, 1L);
  curl_easy_setopt(curl, CURLOPT_HTTPPROXYTUNNEL, 1L);
  curl_easy_setopt(curl, CURLOPT_SSL_ENABLE_ALPN, 0L);
  camera.run_until([] { return false; });
  int socket = -1;
  curl_easy_getinfo(curl, CURLINFO_ACTIVESOCKET, &socket);
  return socket;
}

}  // namespace

std::string take_rtsp_message(std::string& bytes) {
  std::size_t length = 0;
  if (bytes.starts_with('$')) {
    if (bytes.size() < 4) return {};
    length = 4 + static_cast<std::uint8_t>(bytes[2]) * 256 + static_cast<std::uint8_t>(bytes[3]);
  } else if (const std::size_t head = bytes.find("\r\n\r\n"); head != bytes.npos) {
    constexpr std::string_view kHeader = "\ncontent-length:";
    const std::size_t at = lower_case(bytes.substr(0, head)).find(kHeader);
    const char* digits = at == bytes.npos ? "" : &bytes[at + kHeader.size()];
    length = head + 4 + std::min<std::size_t>(std::strtoul(digits, nullptr, 10), kLongestMessage);
  }
  if (length > bytes.size()) return {};
  std::string message = bytes.substr(0, length);
  bytes.erase(0, length);
  return message;
}

RtspDialogue::RtspDialogue(Address camera, std::string own_url)
    : camera_(std::move(camera)), own_url_(std::move(own_url)) {}

bool RtspDialogue::hear_client(std::string_view bytes) {
  requests_ += bytes;
  for (std::string message; !(message = take_rtsp_message(requests_)).empty();) {
    if (message.starts_with('$')) {
      if (request_.empty()) return false;
      for_camera += message;
      continue;
    }
    const std::size_t uri = message.find(' ') + 1;
    const bool ours = message.compare(uri, own_url_.size(), own_url_) == 0;
    if (request_.empty() && !ours) return false;
    request_ = ours ? message.replace(uri, own_url_.size(), camera_.without_login) : message;
    challenged_ = false;
    repeat_request();
  }
  return requests_.size() < kLongestMessage;
}

bool RtspDialogue::hear_camera(std::string_view bytes) {
  answers_ += bytes;
  for (std::string message; !(message = take_rtsp_message(answers_)).empty();) {
    if (!message.starts_with("RTSP/1.0 401")) {
      for_client += message;
      continue;
    }
    if (request_.empty()) return false;
    challenge_ = Challenge::strongest_in(message);
    login_refused_ = std::exchange(challenged_, true) || !challenge_ || !camera_.has_login();
    if (login_refused_) return false;
    repeat_request();
  }
  return answers_.size() < kLongestMessage;
}

void RtspDialogue::repeat_request() {
  std::string request = request_;
  if (challenge_) {
    const std::string line = request.substr(0, request.find("\r\n"));
    const std::size_t method = line.find(' ');
    const std::string uri = line.substr(method + 1, line.rfind(' ') - method - 1);
    const std::string login =
        challenge_->authorization(camera_, line.substr(0, method), uri, random_word());
    request.insert(line.size(), "\r\nAuthorization: " + login);
  }
  for_camera += request;
}

std::string describe_without_login(const SourceOptions& options, const Address& address,
                                   const std::function<bool()>& interrupted) {
  Transfer camera(options, interrupted);
  const int socket = connect_to_camera(camera, address);
  const std::string request = "DESCRIBE " + address.without_login +
                              " RTSP/1.0\r\nCSeq: 1\r\nAccept: application/sdp\r\n\r\n";
  std::size_t count = 0;
  curl_easy_send(camera.handle(), request.data(), request.size(), &count);
  std::string answer;
  std::array<char, 1 << 12> chunk{};
  // Some cameras end their lines without a carriage return.
  while (answer.find("\n\r\n") == answer.npos && answer.find("\n\n") == answer.npos &&
         answer.size() < kLongestHead) {
    if (interrupted()) throw NetworkError(AVERROR_EXIT, "interrupted");
    count = 0;
    if (curl_easy_recv(camera.handle(), chunk.data(), chunk.size(), &count) == CURLE_AGAIN) {
      is_ready(socket, POLLIN);
    } else if (count == 0) {
      break;
    }
    answer.append(chunk.data(), count);
  }
  return answer;
}

RtspRelay::Socket::~Socket() {
  if (descriptor >= 0) close(descriptor);
}

RtspRelay::RtspRelay(const SourceOptions& options, Address address,
                     std::function<bool()> interrupted)
    : address_(std::move(address)),
      camera_(options, std::move(interrupted)),
      camera_socket_(connect_to_camera(camera_, address_)) {
  listen_on_loopback();
  thread_ = std::jthread([this](std::stop_token stop) {
    stop_ = std::move(stop);
    relay();
    shutdown(client_.descriptor, SHUT_RDWR);
  });
}

void RtspRelay::listen_on_loopback() {
  sockaddr_in place{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof place;
  auto* general = reinterpret_cast<sockaddr*>(&place);
  const int listener = listener_.descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (listener < 0 || bind(listener, general, size) != 0 || listen(listener, 1) != 0 ||
      getsockname(listener, general, &size) != 0) {
    throw NetworkError(0, "cannot listen on loopback: " + std::system_category().message(errno));
  }
  url_ = "rtsp://127.0.0.1:" + std::to_string(ntohs(place.sin_port)) + '/' + random_word();
}

void RtspRelay::relay() {
  while (!is_ready(listener_.descriptor, POLLIN)) {
    if (stop_.stop_requested()) return;
  }
  client_.descriptor =
      accept4(listener_.descriptor, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  RtspDialogue dialogue(address_, url_);
  std::array<char, 1 << 14> chunk{};
  bool last_round = client_.descriptor < 0;
  for (std::size_t count = 0; !last_round;) {
    last_round = stop_.stop_requested();  // which lets libav's goodbye go out
    std::array<pollfd, 2> both{{{client_.descriptor, POLLIN}, {camera_socket_, POLLIN}}};
    // TLS may hold bytes back that the socket no longer shows.
    poll(both.data(), both.size(), count > 0 || last_round ? 0 : kRelayPollMilliseconds);
    if (both[0].revents != 0) {
      const ssize_t asked = recv(client_.descriptor, chunk.data(), chunk.size(), 0);
      last_round |= asked <= 0 || !dialogue.hear_client(std::string_view(chunk.data(), asked));
    }
    count = 0;
    if (curl_easy_recv(camera_.handle(), chunk.data(), chunk.size(), &count) != CURLE_AGAIN) {
      last_round |= count == 0 || !dialogue.hear_camera(std::string_view(chunk.data(), count));
    }
    login_refused_ = dialogue.login_refused();
    last_round |= !send_all(std::exchange(dialogue.for_camera, {}), true) ||
                  !send_all(std::exchange(dialogue.for_client, {}), false);
  }
}

bool RtspRelay::send_all(std::string_view bytes, bool to_camera) {
  while (!bytes.empty()) {
    std::size_t sent = 0;
    if (to_camera) {
      const CURLcode code = curl_easy_send(camera_.handle(), bytes.data(), bytes.size(), &sent);
      if (code != CURLE_OK && code != CURLE_AGAIN) return false;
    } else {
      const ssize_t count = send(client_.descriptor, bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (count < 0 && errno != EAGAIN && errno != EINTR) return false;
      sent = std::max<ssize_t>(count, 0);
    }
    bytes.remove_prefix(sent);
    if (sent > 0 || is_ready(to_camera ? camera_socket_ : client_.descriptor, POLLOUT)) continue;
    if (stop_.stop_requested()) return false;
  }
  return true;
}

}  // namespace topowatch
