#include "daemon/store/store.hpp"

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <random>

#include "base/file.hpp"
#include "base/timestamp.hpp"
#include "tests/daemon/full_disk.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;
using Ids = std::vector<std::string>;

const WallTime kNewYear = parse_timestamp("2026-01-01T00:00:00Z").value_or(WallTime{});

std::string line_of(const std::string& id, const nlohmann::json& fields, WallTime time = kNewYear) {
  nlohmann::json record{
      {"id", id}, {"type", "changepoint"}, {"source", "gate"}, {"time", format_timestamp(time)}};
  record.update(fields);
  return record.dump();
}

Ids starts_of(const std::vector<Incident>& incidents) {
  Ids ids;
  for (const Incident& incident : incidents) ids.push_back(incident.start.id);
  return ids;
}

TEST_CASE("a cover over two zones is one incident, and two things in one frame are two") {
  const ScratchFolder folder;
  Store store({folder.path});
  for (const auto& [id, kind, zone, x] : {std::tuple("a", "covered", "left", 0.0),
                                          {"b", "covered", "right", 0.0},
                                          {"c", "object", "left", 0.25},
                                          {"d", "object", "right", 0.75}}) {
    store.append(line_of(
        id,
        {{"kind", kind}, {"zone", zone}, {"opens", true}, {"frame", 9}, {"region", {{"x", x}}}}));
  }
  CHECK(starts_of(store.open()) == Ids{"a", "c", "d"});
  store.append(line_of("e", {{"ends", "a"}}));
  CHECK(store.open("gate").at(0).active.at(0).id == "b");
  store.append(line_of("f", {{"ends", "b"}}));
  CHECK(starts_of(store.open()) == Ids{"c", "d"});
  CHECK(store.incident_of("e").value().end.value().id == "f");
  CHECK(store.page({.incidents = true}).total == 3);
}

TEST_CASE("a span of time finds the incidents that were going on in it") {
  const ScratchFolder folder{ScratchFolder::kInMemory};
  Store store({folder.path});
  std::mt19937 random(3);
  std::vector<std::pair<WallTime, WallTime>> spans;
  for (int i = 0; i < 60; ++i) {
    const std::string id = std::to_string(i);
    const WallTime began = kNewYear + i * 5h, ended = began + random() % 80 * 1h;
    store.append(
        line_of(id, {{"opens", true}, {"changed_at", format_timestamp(began)}}, began + 9h));
    if (i % 7 != 0) store.append(line_of("end" + id, {{"ends", id}}, ended));
    spans.emplace_back(began, i % 7 != 0 ? ended : WallTime::max());
  }
  for (WallTime since = kNewYear - 24h; since < kNewYear + 400h; since += 13h) {
    for (const std::optional<bool> open : {std::optional<bool>(), {true}, {false}}) {
      Ids expected;
      for (int i = 59; i >= 0; --i) {
        const bool going_on = spans[i].first < since + 24h && spans[i].second >= since;
        if (going_on && open.value_or(i % 7 == 0) == (i % 7 == 0))
          expected.push_back(std::to_string(i));
      }
      const AlertPage page = store.page({{.since = since, .until = since + 24h}, true, open});
      CHECK(starts_of(page.rows) == expected);
      CHECK(page.total == expected.size());
    }
  }
  CHECK(store.page({.incidents = true, .open = false}).total == 51);
}

TEST_CASE("retention spares the start of an open incident, and takes it once that has ended") {
  const ScratchFolder folder{ScratchFolder::kInMemory};
  const StoreOptions options{folder.path, {.max_age_seconds = 1e9, .max_bytes = 4000}};
  std::optional<Store> store(std::in_place, options);
  const auto flood = [&](const std::string& name) {
    for (int i = 0; i < 100; ++i)
      store->append(line_of(name + std::to_string(i), {{"routine", true}}));
    store->maintain();
  };
  store->append(line_of("lost", {{"type", "source_lost"}}));
  flood("dusk");
  store.reset();
  std::filesystem::remove(folder.path / "store.db");
  CHECK(starts_of(store.emplace(options).open()) == Ids{"lost"});
  CHECK_FALSE(store->find("dusk50"));
  store->append(line_of("back", {{"type", "source_restored"}}));
  flood("dawn");
  CHECK_FALSE(store->find("lost"));
  CHECK(store->find("dawn99"));
  CHECK(store->page({.limit = 1000}).rows.size() == store->page({}).total);
}

TEST_CASE("incidents that stay open keep only their own lines, so the log keeps its size") {
  const ScratchFolder folder{ScratchFolder::kInMemory};
  const StoreOptions options{folder.path, {.max_age_seconds = 1e9, .max_bytes = 16'000}};
  std::optional<Store> store(std::in_place, options);
  Ids open{"a"};
  for (const std::string zone : {"a", "b"})
    store->append(line_of(zone, {{"opens", true}, {"zone", zone}, {"frame", 9}}));
  for (int i = 0; i < 700; ++i) {
    const std::string id = std::to_string(i);
    if (i == 5) store->append(line_of("half", {{"ends", "a"}}));
    store->append(line_of(id, {{"opens", i % 23 == 0}}));
    if (i % 23 == 0) open.push_back(id);
  }
  store->maintain();
  LogPosition bytes = 0;
  for (const LogSpan& span : store->log().spans()) bytes += span.end - span.begin;
  CHECK(bytes < 16'000 + 100 * open.size());
  CHECK(store->page({.limit = 1000}).rows.size() == store->page({}).total);
  store.reset();
  std::filesystem::remove(folder.path / "store.db");
  CHECK(starts_of(store.emplace(options).open()) == open);
  CHECK(store->open().at(0).active.size() == 1);
}

TEST_CASE("a kill while an open incident's line is set apart doubles nothing") {
  const ScratchFolder folder;
  const std::string first = line_of("a", {{"opens", true}}) + '\n';
  const std::string both = first + line_of("b", {{"opens", true}}) + '\n';
  write_atomically(log_part_path(folder.path, first.size()), first);
  write_atomically(log_part_path(folder.path, both.size()), both);
  Store store({folder.path});
  CHECK(starts_of(store.page({}).rows) == Ids{"b", "a"});
}

TEST_CASE("a full disk changes no answer, and nothing is lost once there is room") {
  const SimulatedClock clock;
  const ScratchFolder folder;
  std::optional<Store> store;
  SUBCASE("it fills") { store.emplace(StoreOptions{folder.path}); }
  SUBCASE("it is full from the start"){} {
    const FullDisk full;
    if (!store) store.emplace(StoreOptions{folder.path});
    store->set_note("before", SavedNumbers{{"n", 1}});
    store->append(line_of("a", {{"opens", true}}));
    store->set_note("after", SavedNumbers{{"n", 2}});
    store->maintain();
  }
  CHECK(starts_of(store->open()) == Ids{"a"});
  CHECK(store->page({}).rows.size() == 1);
  CHECK(store->write_problem().find("alerts.jsonl") != std::string::npos);
  SimulatedClock::advance(1min);
  store->maintain();
  CHECK(store->write_problem().empty());
  store.reset();
  CHECK(starts_of(store.emplace(StoreOptions{folder.path}).open()) == Ids{"a"});
  CHECK(store->notes("") == Notes{{"after", {{"n", 2}}}, {"before", {{"n", 1}}}});
}

TEST_CASE("whichever page of the database is damaged, the store gives the same answers") {
  constexpr std::size_t kPageBytes = 4096;
  const QuietLog quiet;
  const ScratchFolder folder{ScratchFolder::kInMemory};
  std::optional<Store> store(std::in_place, StoreOptions{folder.path});
  for (int i = 0; i < 200; ++i) store->append(line_of(std::to_string(i), {{"opens", i == 70}}));
  store->set_note("sinks/a", SavedNumbers{{"position", 7}});
  store.reset();
  const std::string whole = read_if_present(folder.path / "store.db").value_or("");
  int notes_kept = 0, set_aside = 0;
  for (std::size_t at = 0; at < whole.size(); at += kPageBytes) {
    write_atomically(folder.path / "store.db",
                     std::string(whole).replace(at, kPageBytes, kPageBytes, '\xee'));
    CHECK(starts_of(store.emplace(StoreOptions{folder.path}).open()) == Ids{"70"});
    CHECK(store->page({.limit = 1000}).rows.size() == 200);
    CHECK(store->find("199"));
    store->maintain();
    store.reset();
    notes_kept += Store({folder.path}).note("sinks/a").has_value();
    set_aside += std::filesystem::remove(folder.path / "store.db.damaged");
  }
  CHECK(set_aside > 5);
  CHECK(notes_kept == whole.size() / kPageBytes - 2);  // but for the first page, and their own
}

TEST_CASE("another log in the place of the indexed one is indexed afresh") {
  const ScratchFolder folder;
  std::optional<Store> store(std::in_place, StoreOptions{folder.path});
  store->append(line_of("a", {{"opens", true}}));
  store->maintain();
  store.reset();
  write_atomically(current_log_path(folder.path), line_of("b", {{"opens", true}}) + "\n");
  CHECK(starts_of(store.emplace(StoreOptions{folder.path}).open()) == Ids{"b"});
  CHECK_FALSE(store->find("a"));
}

TEST_CASE("a database of a later release is left alone") {
  const ScratchFolder folder;
  {
    Database later(folder.path / "store.db");
    later.run("PRAGMA user_version = 2");
    later.commit();
  }
  CHECK_THROWS_WITH(Store({folder.path}), doctest::Contains("later topowatch"));
}

TEST_CASE("an earlier release's files stay until their notes are saved") {
  const SimulatedClock clock;
  const ScratchFolder folder;
  write_atomically(folder.path / "sinks/a.json", R"({"numbers":{"position":7},"version":1})");
  {
    const FullDisk full;
    Store stopped({folder.path});
  }
  CHECK(std::filesystem::exists(folder.path / "sinks/a.json"));
  for (int start = 0; start < 2; ++start) {
    CHECK(Store({folder.path}).note("sinks/a") == SavedNumbers{{"position", 7}});
    CHECK_FALSE(std::filesystem::exists(folder.path / "sinks"));
  }
}

TEST_CASE("a worker's memory of an outage gives way to the site's stream") {
  const ScratchFolder folder;
  Store store({.state_dir = folder.path, .clustered = true});
  const auto from_stream = [&](const std::string& line) {
    store.copy_from_stream(parse_alert(line).value_or(Alert{}));
  };
  const std::string lost = line_of("lost", {{"type", "source_lost"}});
  store.set_unmirrored_from(0);
  store.append(lost);
  CHECK(starts_of(store.open()) == Ids{"lost"});
  from_stream(lost);
  from_stream(line_of("back", {{"type", "source_restored"}}));
  CHECK(store.open().empty());
  store.append(line_of("again", {{"type", "source_lost"}}));
  CHECK(store.incident_of("again", "gate").value().start.id == "again");
  store.set_unmirrored_from(store.log().end());  // the forwarder has kept it out
  CHECK(store.open().empty());
}

}  // namespace
}  // namespace topowatch
