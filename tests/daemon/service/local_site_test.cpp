#include "daemon/service/local_site.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <thread>

#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

bool comes_to(LocalSite& site, const std::function<bool()>& condition) {
  for (int tick = 0; tick < 6000; ++tick) {
    site.tick();
    if (condition()) return true;
    std::this_thread::sleep_for(10ms);
  }
  return false;
}

TEST_CASE("one stuck source stops the watchdog, though the loop and another worker run on") {
  const ScratchFolder folder;
  AlertLog log(folder.path);
  std::atomic<bool> stuck = false;
  std::atomic<bool> released = false;
  LocalSite site({.state_dir = folder.path, .threads = 2, .stall_seconds = 0.3}, log);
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

}  // namespace
}  // namespace topowatch
