#include <doctest/doctest.h>

#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>
#include <numeric>
#include <random>

#include "base/timestamp.hpp"
#include "daemon/cluster/claimed_sources.hpp"
#include "daemon/cluster/peers.hpp"
#include "daemon/cluster/replication.hpp"

namespace topowatch {
namespace {

WallTime at(int seconds) { return WallTime(std::chrono::seconds(seconds)); }

Alert change_between(int after, int reported, std::uint64_t claim, const char* zone = "") {
  return {.source = "gate",
          .zone = zone,
          .time = at(reported),
          .claim = claim,
          .changed_after = at(after)};
}

}  // namespace

TEST_CASE("shares are even, within capacity, and stay put while they are being reached") {
  std::mt19937 random(8);
  for (int trial = 0; trial < 300; ++trial) {
    const int sources = random() % 40;
    std::vector<WorkerLoad> workers(1 + random() % 5);
    int room = 0;
    for (WorkerLoad& worker : workers) {
      worker.capacity = random() % 15;
      worker.held = random() % (worker.capacity + 1);
      room += worker.capacity;
    }
    const std::vector<int> shares = even_shares(sources, workers);
    CHECK(std::accumulate(shares.begin(), shares.end(), 0) == std::min(sources, room));
    const int most = *std::max_element(shares.begin(), shares.end());
    for (std::size_t i = 0; i < workers.size(); ++i) {
      CHECK(shares[i] <= workers[i].capacity);
      CHECK((shares[i] >= most - 1 || shares[i] == workers[i].capacity));
      workers[i].held = shares[i];
    }
    CHECK(even_shares(sources, workers) == shares);
  }
}

TEST_CASE("twins come from different claims, about the same zone and time") {
  const Alert one = change_between(100, 106, 1);
  CHECK(are_duplicates(one, change_between(40, 120, 2)));
  CHECK(are_duplicates(one, change_between(105, 111, 2)));
  CHECK_FALSE(are_duplicates(one, change_between(106, 130, 2)));
  CHECK_FALSE(are_duplicates(one, change_between(90, 99, 2)));
  CHECK_FALSE(are_duplicates(one, change_between(101, 107, 1)));
  CHECK_FALSE(are_duplicates(one, change_between(101, 107, 2, "door")));
  Alert dusk = change_between(101, 107, 2), end = dusk;
  dusk.routine = true;
  end.ends = "an earlier change";
  CHECK_FALSE(are_duplicates(one, dusk));
  CHECK_FALSE(are_duplicates(one, end));
}

TEST_CASE("a change is dated back over whatever time its source was not seen") {
  HeldSource held("a", 7, at(100));
  const auto mark = [&](int time, decltype(Event::what) what, const UnseenSpan& stall = {}) {
    Event event{.source = "gate", .time = at(time)};
    event.what = std::move(what);
    event.live = true;
    nlohmann::ordered_json record;
    held.annotate(event, stall, record);
    return parse_timestamp(record.value("changed_after", ""));
  };
  const auto change = [](double seconds, bool during_gap) {
    return SceneChanged{
        {.seconds = seconds, .detected_seconds = seconds + 4, .during_gap = during_gap}};
  };
  CHECK(mark(160, change(0, true)) == at(100));   // the hand-over
  CHECK(mark(104, change(0, false)) == at(100));  // never before the baseline
  CHECK(mark(300, change(140, false)) == at(294));
  CHECK(mark(501, change(240, false), {at(400), at(500)}) == at(394));
  CHECK(mark(600, change(440, false), {at(400), at(500)}) == at(594));
  CHECK_FALSE(mark(700, SourceLost{}));
  mark(800, SourceRestored{});
  CHECK(mark(804, change(640, true)) == at(690));
}

TEST_CASE("a view crosses to another worker with its infinities, and damage is refused") {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const DetectorView view{.evidence = {{1.5, kInfinity}},
                          .posterior = {{7, 0.25}},
                          .drivers = {{"q25_1_life", 9.1, true}},
                          .diagrams = {Diagram{{1, kInfinity, 2, 3}}, Diagram{}}};
  const std::string bytes = encode_view(view);
  const DetectorView copy = decode_view(bytes).value();
  CHECK(copy.evidence == view.evidence);
  CHECK(copy.posterior == view.posterior);
  CHECK(copy.drivers.at(0).feature == "q25_1_life");
  CHECK(copy.diagrams[0].at(0).death == kInfinity);
  CHECK_FALSE(decode_view(bytes.substr(0, bytes.size() / 2)));
}

TEST_CASE("the status of many sources goes in several messages") {
  std::vector<SourceReport> sources(1200, {.status = {.state = SourceState::lost}});
  for (std::size_t i = 0; i < sources.size(); ++i) sources[i].name = std::to_string(i);
  const std::vector<std::string> messages = encode_status("a.1", {}, sources);
  REQUIRE(messages.size() == 3);
  CHECK_FALSE(decode_status(messages[0]).value().complete);
  const WorkerStatus last = decode_status(messages[2]).value();
  CHECK(last.complete);
  CHECK(last.sources.at("1199").status.state == SourceState::lost);
}

}  // namespace topowatch
