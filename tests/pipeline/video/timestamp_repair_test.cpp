#include "pipeline/video/live_pace.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

using OfPacket = std::function<double(int)>;

// The repaired timestamps of 3000 packets that are read as they arrive, and take 1 ms to decode.
std::vector<double> repair(const OfPacket& stamp, const OfPacket& arrival) {
  TimestampRepair repairing;
  std::vector<double> repaired;
  double last_read = 0;
  for (int i = 0; i < 3000; ++i) {
    const double waited = std::max(0.0, arrival(i) - last_read - 0.001);
    repaired.push_back(stamp(i) + repairing.shift_for({stamp(i), waited + 0.001, waited}));
    last_read += waited + 0.001;
  }
  return repaired;
}

double evenly(int i) { return i * 0.04; }

TEST_CASE("sound timestamps stay as they are, whatever the network does") {
  Random random(1);
  const OfPacket reordered = [](int i) { return evenly(i + std::array{3, 0, -2, -1}[i % 4]); };
  const std::vector<OfPacket> networks{
      evenly, [&](int i) { return evenly(i) + random.between(0, 300) * 0.001; },
      [](int i) { return evenly(std::max(0, i - 100)); },  // a server's cache at first
      [](int i) { return evenly(i % 500 > 300 ? i - i % 500 + 500 : i); },  // stalls of 8 s
      [](int i) { return evenly(i - i % 50); }};                            // a burst every 2 s
  for (const OfPacket& stamp : {OfPacket(evenly), reordered}) {
    for (std::size_t network = 0; network < networks.size(); ++network) {
      CAPTURE(network);
      const std::vector<double> repaired = repair(stamp, networks[network]);
      for (int i = 0; i < 3000; ++i) REQUIRE(repaired[i] == stamp(i));
    }
  }
}

TEST_CASE("timestamps that stand still, run slow or fast, or jump follow the arrivals") {
  const std::vector<OfPacket> clocks{[](int) { return 5.0; },
                                     [](int i) { return evenly(i) / 90; },
                                     [](int i) { return evenly(i) / 2; },
                                     [](int i) { return evenly(i) * 2; },
                                     [](int i) { return evenly(i) * 11.1; },
                                     [](int i) { return -evenly(i); },
                                     [](int i) { return evenly(i) + (i % 50 == 7 ? 15 : 0); },
                                     [](int i) { return evenly(i) + (i > 900 ? 3600 : 0); },
                                     [](int i) { return evenly(i % 700); }};
  for (std::size_t clock = 0; clock < clocks.size(); ++clock) {
    CAPTURE(clock);
    const std::vector<double> repaired = repair(clocks[clock], evenly);
    for (int i = 200; i < 2950; ++i) REQUIRE(std::abs(repaired[i + 50] - repaired[i] - 2) < 0.3);
  }
}

TEST_CASE("shedding ends after an overload even if no key frame comes") {
  DecodingLag backlog;
  CHECK_FALSE(backlog.admit({.wall_seconds = 5, .stream_seconds = 0.04}));
  int shed = 0;
  while (shed < 1000 && !backlog.admit({.stream_seconds = 0.04})) ++shed;
  CHECK(shed < 200);
}

}  // namespace
}  // namespace topowatch
