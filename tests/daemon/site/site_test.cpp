#include "daemon/site/site.hpp"

#include <doctest/doctest.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

bool comes_to(Site& site, const std::function<bool()>& condition) {
  for (int tick = 0; tick < 6000; ++tick) {
    site.tick();
    if (condition()) return true;
    std::this_thread::sleep_for(10ms);
  }
  return false;
}

TEST_CASE("one stuck source stops the watchdog, though the loop and another thread run on") {
  const ScratchFolder folder;
  Store store({folder.path});
  std::atomic<bool> stuck = false;
  std::atomic<bool> released = false;
  Site site({.state_dir = folder.path, .threads = 2, .stall_seconds = 0.3}, store);
  site.start({.options = {.name = "a",
                          .source = {.url = "simulated:?live&fps=300&changed=0"},
                          .detector = detector_preset(Profile::lab)},
              .on_baseline = [&](const std::string& /*baseline*/) {
                stuck = true;
                released.wait(false);
              }});
  CHECK(comes_to(site, [&] { return site.health().advancing; }));
  CHECK(comes_to(site, [&] { return stuck && !site.health().advancing; }));
  released = true;
  released.notify_all();
  CHECK(comes_to(site, [&] { return site.health().advancing; }));
  CHECK(site.stop({"a", "unknown"}).contains("a"));
}

// Serves one viewer a raw stream that claims 1,000 frames a second, so that it always seems behind.
class SlowCamera {
 public:
  SlowCamera() {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    REQUIRE(bind(listener_, reinterpret_cast<sockaddr*>(&address), size) == 0);
    REQUIRE(listen(listener_, 1) == 0);
    getsockname(listener_, reinterpret_cast<sockaddr*>(&address), &size);
    url = "tcp://127.0.0.1:" + std::to_string(ntohs(address.sin_port));
  }
  SlowCamera(const SlowCamera&) = delete;
  ~SlowCamera() {
    close(viewer_);
    close(listener_);
  }

  void send_frame() {
    std::string bytes = "FRAME\n" + std::string(std::size_t{64} * 48, 'x');
    if (viewer_ < 0) {
      viewer_ = accept(listener_, nullptr, nullptr);
      bytes.insert(0, "YUV4MPEG2 W64 H48 F1000:1 Ip A1:1 Cmono\n");
    }
    REQUIRE(send(viewer_, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes));
  }

  std::string url;

 private:
  int listener_ = socket(AF_INET, SOCK_STREAM, 0);
  int viewer_ = -1;
};

TEST_CASE("a camera that falls silent while its decoder is behind does not stop the watchdog") {
  const ScratchFolder folder;
  Store store({folder.path});
  SlowCamera camera;
  Site site({.state_dir = folder.path, .threads = 1, .stall_seconds = 0.3}, store);
  site.start({.options = {.name = "a",
                          .source = {.url = camera.url, .timeout_seconds = 300},
                          .detector = detector_preset(Profile::lab)}});
  REQUIRE(comes_to(site, [&] {
    camera.send_frame();
    const MonitorStatus status = site.sources().at(0).status;
    return status.frames_analysed > 0 && status.lag_seconds > 0.1;
  }));
  const auto long_silent = std::chrono::steady_clock::now() + 1s;
  CHECK(comes_to(site, [&] {
    return std::chrono::steady_clock::now() > long_silent && site.health().advancing;
  }));
}

}  // namespace
}  // namespace topowatch
