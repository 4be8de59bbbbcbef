#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "base/timestamp.hpp"
#include "daemon/site/history/camera_history.hpp"
#include "daemon/site/history/state_journal.hpp"
#include "pipeline/video/picture_encoding.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

TEST_CASE("the journal of states leaves out a pause, and goes on into a new month") {
  using namespace std::chrono_literals;
  const ScratchFolder folder;
  const WallTime start = parse_timestamp("2026-03-31T23:59:50Z").value_or(WallTime{});
  StateJournal journal(folder.path);
  for (const auto after : {0s, 5s, 15s, 20s, 500s, 510s})
    journal.note({{"gate", after == 5s ? Presence::lost : Presence::watched}}, start + after);
  StateJournal(folder.path).note({{"gate", Presence::watched}}, start + 515s);
  std::map<Presence, std::int64_t> sums;
  auto spans = read_states(folder.path);
  for (const PresenceSpan& span : spans["gate"]) sums[span.presence] += span.end - span.begin;
  CHECK(sums[Presence::watched] == 20'000);
  CHECK(sums[Presence::lost] == 10'000);
}

TEST_CASE("a year of the busiest pictures stays under 20 MB, and old days go") {
  using namespace std::chrono_literals;
  const ScratchFolder folder;
  Picture noise{480, 360, 3, std::vector<std::uint8_t>(480UL * 360 * 3)};
  std::ranges::generate(noise.bytes, std::minstd_rand());
  const CameraHistory history(folder.path, "gate");
  const WallTime start = parse_timestamp("2026-03-01T12:00").value_or(WallTime{});
  for (const auto after : {0h, 12h, 24h, 36h})
    history.add_hour(start + after, {}, encode_jpeg(noise));
  const std::size_t picture = history.picture("2026-03-02-night").value_or("").size();
  const std::vector<std::string> hours = history.hours(start, start + 36h);
  REQUIRE(hours.size() == 3);
  CHECK(picture > 0);
  CHECK(365 * (2 * picture + 24 * (hours[0].size() + 60)) < 20'000'000);
  CHECK(history.days().size() == 4);
  prune_history(folder.path, {.max_age_seconds = 86400, .max_bytes = 1'000'000}, start + 72h);
  CHECK(history.days().size() < 3);
  CHECK(history.days().back() == "2026-03-03-night");
  CHECK(history.hours(start, start + 36h).size() == 3);
}

}  // namespace
}  // namespace topowatch
