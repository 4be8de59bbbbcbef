#include "pipeline/monitor/monitor.hpp"

#include <doctest/doctest.h>
#include <sys/stat.h>

#include <atomic>
#include <latch>
#include <stdexcept>
#include <thread>

#include "base/threads.hpp"
#include "pipeline/monitor/picture_history.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

MonitorOptions simulation(const std::string& query) {
  return {.source = {.url = "simulated:?" + query}, .detector = detector_preset(Profile::lab)};
}

template <class Condition>
void wait_until(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + 120s;
  while (!condition()) {
    REQUIRE(std::chrono::steady_clock::now() < deadline);
    std::this_thread::sleep_for(5ms);
  }
}

TEST_CASE("a recording loses no frame, and gives the same change however it is scheduled") {
  std::vector<std::vector<std::pair<std::int64_t, double>>> posteriors;
  for (const int threads : {1, 3}) {
    ThreadPool pool(threads);
    std::atomic<bool> ended = false;
    const auto keep = [&](const Event& event) {
      const auto& changed = std::get<SceneChanged>(event.what);
      CHECK(std::abs(changed.change.frame - 300) < 10);
      CHECK(changed.before.width == 50);
      CHECK(changed.marked.channels == 3);
      posteriors.push_back(changed.change.posterior);
    };
    Monitor monitor(simulation("quiet=300&changed=150"), pool,
                    {.on_event = keep, .on_end = [&] { ended = true; }});
    wait_until([&] {
      if (threads > 1) static_cast<void>(monitor.view());
      return ended.load();
    });
    CHECK(monitor.status().state == SourceState::ended);
    CHECK(monitor.status().frames_analysed == 450);
  }
  REQUIRE(posteriors.size() == 2);
  CHECK(posteriors[0] == posteriors[1]);
}

TEST_CASE("starved live sources drop frames, and then get the same number of turns") {
  std::latch go(1), counted(1);
  ThreadPool pool(1);
  pool.post([&] { go.wait(); });
  Monitor fast(simulation("live&fps=4000&changed=0"), pool, {});
  Monitor slow(simulation("live&fps=500&changed=0"), pool, {});
  wait_until([&] { return fast.status().frames_dropped > 0 && slow.status().frames_dropped > 0; });

  int rounds = 0;
  const std::function<void()> count_round = [&] {
    if (++rounds < 20) return pool.post(count_round);
    CHECK(fast.status().frames_analysed == 20);
    CHECK(slow.status().frames_analysed == 20);
    counted.count_down();
  };
  pool.post(count_round);
  go.count_down();
  counted.wait();
}

TEST_CASE("a source that has given no frame keeps the baseline it was started with") {
  ThreadPool pool(1);
  std::atomic<int> losses = 0;
  Monitor monitor({.source = {.url = "/dev/video-unplugged"}}, pool,
                  {.on_event = [&](const Event&) { ++losses; }}, "learnt");
  wait_until([&] { return losses > 0; });
  CHECK(monitor.status().state == SourceState::lost);
  CHECK(monitor.baseline() == "learnt");
}

TEST_CASE("a baseline that cannot be restored is reported, and none at all is not") {
  for (const std::string baseline : {"", "damaged"}) {
    ThreadPool pool(1);
    std::atomic<int> refusals = 0;
    const Monitor monitor(simulation("live&fps=500"), pool,
                          {.on_baseline_refused = [&] { ++refusals; }}, baseline);
    wait_until([&] { return monitor.status().frames_analysed > 3; });
    CHECK(refusals == (baseline.empty() ? 0 : 1));
  }
}

TEST_CASE("a failure in judging a live source is an outage, and not its end") {
  ThreadPool pool(1);
  std::atomic<int> losses = 0, returns = 0;
  const auto count = [&](const Event& event) {
    const auto* lost = std::get_if<SourceLost>(&event.what);
    if (lost != nullptr && lost->reason == "no room") ++losses;
    if (std::holds_alternative<SourceRestored>(event.what)) ++returns;
  };
  const Monitor monitor(simulation("live&fps=500&changed=0"), pool,
                        {.on_event = count, .on_baseline = [&](const std::string&) {
                           if (losses == 0) throw std::runtime_error("no room");
                         }});
  wait_until([&] { return returns > 0; });
  CHECK(losses == 1);
  CHECK(monitor.status().state == SourceState::watching);
}

TEST_CASE("a reader that cannot be interrupted is left behind, and the process is told") {
  const ScratchFolder folder;
  const std::string pipe = folder.path / "pipe";
  REQUIRE(mkfifo(pipe.c_str(), 0600) == 0);
  ThreadPool pool(1);
  wait_until([&] {
    {
      const Monitor monitor({.source = {.url = pipe}}, pool, {});
      std::this_thread::sleep_for(50ms);  // for the reader to get as far as opening it
    }
    return any_thread_abandoned();
  });
}

TEST_CASE("stale live samples are dropped, but not what they tell of an outage") {
  SampleQueue queue;
  const Clock::time_point start;
  for (int second = 0; second <= 10; ++second) {
    queue.push({.sample = {.frame = second},
                .live = true,
                .after_gap = second == 1,
                .queued_at = start + second * 1s});
  }
  CHECK(queue.lag_seconds(start + 10s) == 2);
  const QueuedSample next = queue.pop(start + 11s).value_or(QueuedSample{});
  CHECK(next.sample.frame == 9);
  CHECK(next.after_gap);
  CHECK(queue.dropped() == 9);
}

TEST_CASE("an earlier picture keeps its colours") {
  const Picture orange{2, 2, 3, {250, 120, 10, 250, 120, 10, 250, 120, 10, 250, 120, 10}};
  PictureHistory history;
  for (const int frame : {0, 9}) history.add(frame, preview_of(orange), 10);
  const Picture before = history.illustrate({.frame = 5, .interval = {5, 5}}).before;
  REQUIRE((before.width == 2 && before.height == 2 && before.bytes.size() == 12));
  for (int i = 0; i < 12; ++i) CHECK(std::abs(before.bytes[i] - orange.bytes[i]) <= 2);
}

TEST_CASE("few pictures are kept, yet one from before any change within the look-back") {
  constexpr int kLookBack = 3000, kStep = 8;
  PictureHistory history;
  for (int frame = 0; frame < 10000; ++frame) {
    // Each picture's width tells its frame.
    const int width = frame / kStep + 1;
    const Picture row{width, 1, 1, std::vector<std::uint8_t>(width)};
    history.add(frame, frame % kStep == 0 ? preview_of(row) : nullptr, kLookBack);
  }
  CHECK(history.size() <= 16);
  for (const int age : {30, 300, kLookBack}) {
    const int frame = 10000 - age;
    const SceneChanged changed = history.illustrate({.frame = frame, .interval = {frame, frame}});
    const int before = (changed.before.width - 1) * kStep;
    CHECK(before >= std::max(0, frame - 4 * age));
    CHECK(before < frame);
    CHECK((changed.after.width - 1) * kStep >= frame);
  }
}

}  // namespace
}  // namespace topowatch
