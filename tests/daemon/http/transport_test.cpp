#include "daemon/http/transport/transport.hpp"

#include <arpa/inet.h>
#include <doctest/doctest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <deque>
#include <thread>

namespace topowatch::http {
namespace {

using namespace std::chrono_literals;

class Client {
 public:
  explicit Client(const Transport& server) : socket_(::socket(AF_INET, SOCK_STREAM, 0)) {
    const sockaddr_in address{AF_INET, htons(server.port()), {htonl(INADDR_LOOPBACK)}};
    const timeval patience{.tv_sec = 60};
    setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    REQUIRE(connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0);
  }
  Client(const Client&) = delete;
  ~Client() { close(socket_); }

  [[nodiscard]] bool send(const std::string& text) const {
    return ::send(socket_, text.data(), text.size(), MSG_NOSIGNAL) > 0;
  }
  Client& get(const std::string& path) {
    REQUIRE(send("GET " + path + " HTTP/1.1\r\n\r\n"));
    return *this;
  }
  [[nodiscard]] bool receives(const std::string& wanted) const {
    std::string text;
    for (char letter = 0; !text.ends_with(wanted); text += letter) {
      if (recv(socket_, &letter, 1, 0) <= 0) return false;
    }
    return true;
  }
  [[nodiscard]] bool is_dropped() const {
    std::array<char, 1 << 16> bytes{};
    ssize_t count = 1;
    while (count > 0) count = recv(socket_, bytes.data(), bytes.size(), 0);
    return count == 0 || errno == ECONNRESET;
  }

 private:
  int socket_;
};

// Echoes the path. "/wait" answers once `open` is set, and "/flood" never runs out of events.
struct Server {
  explicit Server(const Limits& limits)
      : transport({.address = "127.0.0.1",
                   .limits = limits,
                   .answer = [this](const Request& request) { return answer(request.path); },
                   .is_slow = [](const Request& request) { return request.path == "/wait"; },
                   .refuse = [](const Refusal& why) { return Response{.status = why.status}; }}) {}

  Response answer(const std::string& path) {
    Response response{.body = path};
    if (path == "/wait") open.wait(false);
    if (path == "/quiet") response.more = [] { return std::string(); };
    if (path == "/flood") response.more = [this] { return ++pieces, std::string(1 << 20, 'x'); };
    return response;
  }

  std::atomic<bool> open = false;
  std::atomic<int> pieces = 0;
  Transport transport;
};

TEST_CASE("a client that is silent, or never finishes its request, is dropped") {
  const Server server({.request = 100ms});
  CHECK(Client(server.transport).is_dropped());

  const Client dripping(server.transport);
  int lines = 0;
  for (; lines < 3000 && dripping.send(lines ? "A: b\r\n" : "GET / HTTP/1.1\r\n"); ++lines) {
    std::this_thread::sleep_for(20ms);
  }
  CHECK(lines > 0);
  CHECK(lines < 3000);
}

TEST_CASE("idle connections make room for a new one, the oldest first") {
  const Server server({.connections = 2, .request = 1h});
  const Client oldest(server.transport);
  Client newer(server.transport);
  CHECK(Client(server.transport).get("/probe").receives("/probe"));
  CHECK(oldest.is_dropped());
  CHECK(newer.get("/still").receives("/still"));
}

TEST_CASE("a probe does not wait behind slow requests") {
  Server server({});
  std::deque<Client> waiting;
  for (int i = 0; i < 10; ++i) waiting.emplace_back(server.transport).get("/wait");
  CHECK(Client(server.transport).get("/probe").receives("/probe"));
  server.open = true;
  server.open.notify_all();
  for (const Client& client : waiting) CHECK(client.receives("/wait"));
}

TEST_CASE("a quiet stream gets heartbeats, and streams are limited") {
  const Server server({.streams = 1, .heartbeat = 20ms});
  Client first(server.transport);
  CHECK(first.get("/quiet").receives("/quiet:\n\n:\n\n"));
  CHECK(Client(server.transport).get("/quiet").receives("HTTP/1.1 503"));
}

TEST_CASE("a stream that nobody reads is not buffered, and loses its place") {
  const Server server({.streams = 1, .answer = 2s});
  Client stuck(server.transport);
  REQUIRE(stuck.get("/flood").receives("/flood"));
  int tries = 0;
  for (; tries < 600; ++tries, std::this_thread::sleep_for(100ms)) {
    Client next(server.transport);
    if (next.get("/quiet").receives("/quiet")) break;
  }
  CHECK(tries < 600);
  CHECK(server.pieces > 0);
  CHECK(server.pieces < 64);  // what the kernel's buffers take
}

}  // namespace
}  // namespace topowatch::http
