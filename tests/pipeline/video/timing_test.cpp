#include <doctest/doctest.h>

#include <algorithm>

#include "pipeline/video/frame_timing.hpp"
#include "pipeline/video/live_pace.hpp"

namespace topowatch {
namespace {

TEST_CASE("stream time goes on evenly over missing, wrapped and jumping timestamps") {
  StreamClock clock(0.5);
  const std::optional<double> none;
  double expected = 0;
  for (const std::optional<double> timestamp : std::initializer_list<std::optional<double>>{
           100, 100.5, none, 101.5, 0, 0.5, 9000, 9000.5}) {
    CHECK(clock.advance({.timestamp = timestamp, .longest_step = 10}) == expected);
    expected += 0.5;
  }
  CHECK(clock.advance({.timestamp = 9003.5, .longest_step = 10}) == 6.5);
}

TEST_CASE("stream time goes on when every timestamp is the same") {
  StreamClock clock(0.1);
  double seconds = 0;
  for (int i = 0; i < 100; ++i) seconds = clock.advance({.timestamp = 0, .longest_step = 10});
  CHECK(seconds > 9);
}

TEST_CASE("a lost frame is counted where it would have been shown") {
  FrameCounter counter;
  counter.add(0, Fate::expected);
  counter.add(3, Fate::damaged);
  counter.add(1, Fate::expected);
  counter.add(2, Fate::skipped);
  counter.add(3.5, Fate::expected);  // a second field
  counter.add(4, Fate::expected);
  CHECK(counter.count_up_to(0).damaged == 0);
  CHECK(counter.count_up_to(2).damaged == 0);
  const FrameCounter::Count count = counter.count_up_to(5);
  CHECK(count.damaged == 1);
  CHECK(count.skipped == 1);
}

struct Outcome {
  int decoded = 0;
  double longest_lag = 0;
};

// Ten minutes of packets stamped 40 ms apart, with a key frame every fifty.
Outcome follow_camera(double sending_period, double decoding_seconds) {
  DecodingLag backlog;
  Outcome outcome;
  double now = 0, last_read = 0;
  bool chain_whole = true;
  for (int i = 0; i < 15000; ++i) {
    const double waited = std::max(1e-4, i * sending_period - now);
    now += waited;
    const bool key = i % 50 == 0;
    const bool admitted = backlog.admit({now - last_read, waited, 0.04, key});
    last_read = now;
    chain_whole = admitted && (key || chain_whole);
    REQUIRE(admitted == chain_whole);
    if (!admitted) continue;
    ++outcome.decoded;
    outcome.longest_lag = std::max(outcome.longest_lag, now - i * sending_period);
    now += decoding_seconds;
  }
  return outcome;
}

TEST_CASE("a decoder that keeps up sheds nothing, even if the camera's clock runs slow") {
  CHECK(follow_camera(0.04, 0.038).decoded == 15000);
  CHECK(follow_camera(0.1, 0.01).decoded == 15000);
}

TEST_CASE("a decoder that cannot keep up stays busy, with bounded lag") {
  for (const double decoding_seconds : {0.05, 0.1, 0.4}) {
    const Outcome outcome = follow_camera(0.04, decoding_seconds);
    CHECK(outcome.longest_lag < 3);
    CHECK(outcome.decoded * decoding_seconds > 0.8 * 600);
  }
}

}  // namespace
}  // namespace topowatch
