#include "pipeline/monitor/health.hpp"

#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "pipeline/monitor/source_reader.hpp"
#include "pipeline/source/cadence.hpp"

namespace topowatch {
namespace {

// Tells a story as letters: L lost, P flapping, F frozen, R restored.
struct Story {
  explicit Story(SourceOptions source = {}) : options{.source = std::move(source)} {
    health.note_connected(true);
  }

  void pass(int seconds, bool judging, bool samples_wait = false) {
    for (int i = 0; i < seconds; ++i) {
      SimulatedClock::advance(Seconds(1));
      if (judging) {
        health.note_frame(period);
        health.note_judged(Clock::now());
      }
      if (health.check(samples_wait)) ++reconnects;
    }
  }

  void drop(int seconds) {
    health.note_failure("it broke off");
    pass(seconds, false);
    health.note_connected(true);
  }

  std::string told() {
    std::string letters;
    for (const Event::What& what : health.take_news()) {
      const auto* lost = std::get_if<SourceLost>(&what);
      letters += lost != nullptr && lost->flapping ? 'P' : "-LRF"[what.index()];
    }
    return letters;
  }

  SimulatedClock clock;
  MonitorOptions options;
  SourceHealth health{options};
  std::optional<double> period = 0.1;
  int reconnects = 0;
};

TEST_CASE("health: a source that is not judged is lost and reconnected, and its lag grows") {
  Story story;
  story.pass(60, true);
  story.pass(12, false);
  CHECK(story.told().empty());
  story.pass(5, false);
  CHECK(story.told() == "L");
  CHECK(story.reconnects == 1);
  CHECK(story.health.lateness_seconds() > 10);
  story.pass(3, true);
  CHECK(story.told() == "R");
  CHECK(story.health.lateness_seconds() == 0);
}

TEST_CASE("health: waiting for a rare key frame is no outage, and prolongs none") {
  Story story;
  story.drop(5);
  story.pass(1, true);
  CHECK(story.told() == "L");
  for (int second = 0; second < 60; ++second) {
    story.pass(1, false);
    story.health.note_passed_over();
  }
  CHECK(story.told() == "R");
  CHECK(story.health.lateness_seconds() == 0);
  story.pass(17, false);
  CHECK(story.told() == "L");
}

TEST_CASE("health: an overloaded machine is named, and not cured by reconnecting") {
  Story story;
  story.pass(60, false, true);
  CHECK(story.told() == "L");
  CHECK(story.health.problem().find("overloaded") != std::string::npos);
  CHECK(story.reconnects == 0);
}

TEST_CASE("health: a process that stood still blames no camera") {
  Story story;
  story.pass(5, true);
  SimulatedClock::advance(Seconds(3600));
  story.pass(1, false);
  CHECK(story.told().empty());
}

TEST_CASE("health: a folder is overdue by its own pace, and is never opened again") {
  Story story({.watch = true});
  story.pass(3000, false);
  CHECK(story.told().empty());
  story.period = 60;
  story.pass(1, true);
  story.pass(180, false);
  CHECK(story.told().empty());
  story.pass(20, false);
  CHECK(story.told() == "L");
  story.pass(1, true);
  CHECK(story.told() == "R");
  CHECK(story.reconnects == 0);
}

TEST_CASE("health: a link that flaps is one alert, until it settles or stays down") {
  for (const int uptime : {3, 100}) {
    Story story;
    for (int i = 0; i < 50; ++i) {
      story.drop(1);
      story.pass(uptime, true);
    }
    CHECK(story.told() == "LRLRP");
    CHECK(story.health.problem() == "the link is flapping");
    const bool settles = uptime == 3;
    settles ? story.pass(30, true) : story.drop(100);
    CHECK(story.told() == (settles ? "R" : "L"));
  }
}

TEST_CASE("health: long or rare outages are each told") {
  Story story;
  for (int i = 0; i < 8; ++i) {
    story.drop(i < 4 ? 100 : 1);
    story.pass(i < 4 ? 5 : 400, true);
    CHECK(story.told() == "LR");
  }
}

TEST_CASE("health: a frozen stream is reconnected ever more seldom, under one alert") {
  Story story;
  story.pass(30, true);
  story.health.note_stillness({.seconds = 30, .repeated_keys = 5});
  story.pass(1, true);
  CHECK(story.reconnects == 1);
  story.pass(3600, true);
  CHECK(story.reconnects > 5);
  CHECK(story.reconnects < 15);
  story.health.note_stillness({.moved = true});
  CHECK(story.told() == "FR");
}

struct Deaf : ReaderListener {
  void on_sample(QueuedSample /*item*/) override {}
  void on_packet(Packet /*packet*/, bool /*live*/) override {}
  void on_progress(const ReaderProgress& /*progress*/) override {}
  void on_piece(RecordingPiece /*piece*/) override {}
  void tell_health(const std::function<void(SourceHealth&)>& /*note*/) override {}
};

TEST_CASE("a refused login is tried fewer than five times in any half hour, and never given up") {
  const SimulatedClock clock;
  const MonitorOptions options{.source = {.url = "rtsp://camera.example/"}};
  Deaf listener;
  std::stop_source stop;
  std::vector<Clock::time_point> tries;
  SourceReader(options, listener, stop.get_token(),
               [&](const SourceOptions&, const std::stop_token&) -> std::unique_ptr<FrameSource> {
                 tries.push_back(Clock::now());
                 if (tries.size() == 1000) stop.request_stop();
                 throw LoginRefused("refused");
               })
      .run();
  for (std::size_t i = 4; i < tries.size(); ++i) {
    REQUIRE(tries[i] - tries[i - 4] > std::chrono::minutes(30));
    REQUIRE(tries[i] - tries[i - 1] < std::chrono::minutes(31));
  }
}

TEST_CASE("a cadence takes rests that recur for usual, and a single outage not") {
  Cadence cadence;
  const auto burst = [&](double rest) {
    cadence.note(rest);
    for (int i = 0; i < 100; ++i) cadence.note(1);
  };
  CHECK_FALSE(cadence.period_seconds());
  burst(1);
  burst(3600);
  CHECK(cadence.period_seconds() == 1);
  burst(3000);
  CHECK(cadence.period_seconds() == 3000);
  for (int i = 0; i < 1000; ++i) burst(1);
  CHECK(cadence.period_seconds() == 1);
}

}  // namespace
}  // namespace topowatch
