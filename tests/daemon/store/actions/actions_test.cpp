#include <doctest/doctest.h>

#include <ctime>
#include <nlohmann/json.hpp>

#include "base/file.hpp"
#include "daemon/store/action_store.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// By the local clock, in the week of Monday, 4 January 2027.
WallTime in_week(int day, int hour, int minute = 0) {
  std::tm local{
      .tm_min = minute, .tm_hour = hour, .tm_mday = 4 + day, .tm_year = 127, .tm_isdst = -1};
  return std::chrono::system_clock::from_time_t(std::mktime(&local));
}

Polygon box(double left, double top, double right, double bottom) {
  return {{left, top}, {right, top}, {right, bottom}, {left, bottom}};
}

Action snooze_at(WallTime time, double seconds) {
  return {.type = ActionType::snooze, .source = "gate", .time = time, .seconds = seconds};
}

TEST_CASE("weekly hours end before their `to`, and run past midnight and past Sunday") {
  const Schedule hours = read_request(ActionType::schedule, R"({"source": "gate", "quiet": [
      {"days": ["tue-wed"], "from": "8:00", "to": "18:00"},
      {"days": ["fri"], "from": "00:00", "to": "24:00"},
      {"days": ["Sun"], "from": "22:00", "to": "06:30"}]})")
                             .quiet;
  for (const WallTime time : {in_week(1, 8), in_week(2, 17, 59), in_week(4, 0), in_week(4, 23, 59),
                              in_week(6, 22), in_week(0, 6, 29)}) {
    CHECK(covers(hours, time));
  }
  for (const WallTime time : {in_week(1, 7, 59), in_week(2, 18), in_week(3, 12), in_week(5, 0),
                              in_week(6, 3), in_week(0, 6, 30), in_week(0, 23)}) {
    CHECK_FALSE(covers(hours, time));
  }
  CHECK(parse_days("sat-mon,wed") == std::bitset<7>("1100101"));
  for (const char* text : {"", "mon-", "monday", "mon,,tue"}) CHECK_FALSE(parse_days(text));
  for (const char* text : {"8", "24:01", "08:60", "-1:00", "08:00:00"})
    CHECK_FALSE(parse_time_of_day(text));
}

TEST_CASE("what was quiet stays so for an alert that is delivered late") {
  const WallTime noon = in_week(0, 12);
  ActionHistory history;
  history.add(snooze_at(noon, 3600));
  history.add(snooze_at(noon + 10min, 0));
  CHECK_FALSE(history.is_quiet(noon - 1s));
  CHECK(history.is_quiet(noon + 5min));
  CHECK_FALSE(history.is_quiet(noon + 15min));
  history.actions.back().undone = noon + 20min;
  CHECK_FALSE(history.is_quiet(noon + 15min));
  CHECK(history.snoozed_until(noon + 25min) == noon + 1h);
  CHECK_FALSE(history.is_quiet(noon + 1h));
}

TEST_CASE("a history is bounded, and keeps the masks however old they are") {
  const Masks drawn{.ignore = {box(0, 0, 0.5, 0.5)}};
  ActionHistory history;
  history.add({.type = ActionType::masks, .masks = drawn});
  history.actions.resize(2000, snooze_at(in_week(0, 0), 60));
  history.add(snooze_at(in_week(1, 0), 60));
  CHECK(encode_history(history).size() <= 100'000);
  CHECK(history.masks() == drawn);
  CHECK(history.is_quiet(in_week(1, 0)));
}

TEST_CASE("masks that would blind a camera are refused, and never applied") {
  const Masks halves{.ignore = {box(0, 0, 0.5, 1), box(0.5, 0, 0.95, 1)}};
  const Masks door{.zones = {{"door", box(0, 0, 0.3, 0.3)}}};
  const Masks corner{.ignore = {box(0, 0, 0.4, 0.4)}};
  CHECK(fault_of({}, corner).empty());
  CHECK(fault_of(halves, corner).empty());  // what the file hides is its writer's choice
  CHECK(fault_of({}, halves).starts_with("the masks would blind"));
  CHECK(fault_of(door, corner).ends_with("the zone 'door'"));
  CHECK_FALSE(fault_of(corner, door).empty());
  CHECK_FALSE(fault_of(door, door).empty());
  CHECK_FALSE(fault_of({}, {.zones = {{"line", {{0, 0}, {0.5, 0.5}, {1, 1}}}}}).empty());
  CHECK(in_effect(door, corner) == door);
  CHECK(in_effect(corner, corner).ignore.size() == 2);
}

TEST_CASE("a source's actions, version 1") {
  const std::string stored = R"({"version": 1, "source": "gate", "actions": [
    {"id": "a", "action": "verdict", "source": "gate", "time": "2027-01-04T10:00:00.000Z", "by": "api",
     "undone": "2027-01-04T10:00:01.000Z", "learnt": true, "alert": "x", "verdict": "false"},
    {"id": "b", "action": "snooze", "source": "gate", "time": "2027-01-04T11:00:00.000Z", "by": "api",
     "undone": null, "learnt": false, "seconds": 90.5},
    {"id": "c", "action": "schedule", "source": "gate", "time": "2027-01-04T12:00:00.000Z", "by": "api",
     "undone": null, "learnt": false, "quiet": [{"days": ["sat"], "from": "22:00", "to": "06:00"}]},
    {"id": "d", "action": "masks", "source": "gate", "time": "2027-01-04T13:00:00.000Z", "by": "api",
     "undone": null, "learnt": false, "ignore": [[[0, 0], [0.5, 0], [0, 0.5]]],
     "zones": [{"name": "door", "polygon": [[1, 1], [0.5, 1], [1, 0.5]]}]}]})";
  const ScratchFolder folder;
  write_atomically(folder.path / "actions/gate.json", stored);
  write_atomically(folder.path / "actions/yard.json", stored.substr(0, 200));
  const ActionStore store(folder.path, [] {});
  CHECK(nlohmann::json::parse(encode_history(*store.of("gate"))) == nlohmann::json::parse(stored));
  CHECK(store.of("gate")->masks().zones.at(0).name == "door");
  CHECK(store.all().size() == 1);
  CHECK(read_if_present(folder.path / "actions/yard.json.damaged") == stored.substr(0, 200));
  CHECK_FALSE(std::filesystem::exists(folder.path / "actions/gate.json"));
  CHECK(ActionStore(folder.path, [] {}).of("gate")->actions.size() == 4);
}

TEST_CASE("the log of actions stays small, and a torn or damaged line costs only itself") {
  const ScratchFolder folder{ScratchFolder::kInMemory};
  const std::filesystem::path log = folder.path / "actions.jsonl";
  std::optional<ActionStore> store(std::in_place, folder.path, [] {});
  const auto snooze = [&](const std::string& source) {
    store->amend(source, [&](ActionHistory& history) {
      history.actions.push_back(
          {.type = ActionType::snooze, .source = source, .by = std::string(1000, 'x')});
    });
  };
  for (int i = 0; i < 60; ++i) snooze("gate");  // 2 MB of lines
  snooze("yard");
  CHECK(std::filesystem::file_size(log) < 1'200'000);
  const std::string whole = read_if_present(log).value_or("");
  bool damaged = false;
  SUBCASE("torn") { write_atomically(log, whole + R"({"version":1,"sou)"); }
  SUBCASE("damaged") {
    write_atomically(log, "###" + whole);
    damaged = true;
  }
  store.emplace(folder.path, [] {});
  snooze("yard");
  CHECK(store.emplace(folder.path, [] {}).of("gate")->actions.size() == 60);
  CHECK(store->of("yard")->actions.size() == 2);
  CHECK(std::filesystem::exists(log.string() + ".damaged") == damaged);
}

}  // namespace
}  // namespace topowatch
