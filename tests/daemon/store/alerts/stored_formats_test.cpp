// What release 0.1 wrote, byte for byte. Every later release must still open it, so add to these
// cases and leave them as they are.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <tuple>

#include "base/file.hpp"
#include "daemon/cluster/peers.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "daemon/store/alerts/alert_record.hpp"
#include "daemon/store/state/state_folder.hpp"
#include "daemon/store/store.hpp"
#include "pipeline/prior/prior_file.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

const std::chrono::system_clock::time_point kTime{std::chrono::milliseconds(1797837302120)};

const Change kChange{.frame = 210,
                     .detected_frame = 262,
                     .seconds = 8.4,
                     .detected_seconds = 10.48,
                     .probability = 0.75,
                     .interval = {210, 211},
                     .posterior = {{209, 1e-9}, {210, 0.75}, {211, 0.25}},
                     .drivers = {{"q25_1_life", 9.1, true}},
                     .evidence = 1.5,
                     .test = "pixels",
                     .kind = ChangeKind::object,
                     .region = {.x = 0.25, .y = 0.5, .width = 0.125, .height = 0.25, .area = 0.03},
                     .zone = "door",
                     .summary = "Something was left.",
                     .key = "/210/object/door",
                     .opens = true};

TEST_CASE("schema 1 of an alert, and the id of a recording's change") {
  const Event event{"gate\xff", kTime, SceneChanged{kChange}};
  const std::string id = alert_id(event, "simulated:");
  CHECK(id == "7ef6e48ce37362f872f0449b");
  CHECK(
      alert_line(event, {"i", {{"after", "pictures/i-after.jpg"}}, "https://watch.example/"}) ==
      R"({"schema":1,"id":"i","type":"changepoint","source":"gate�",)"
      R"("time":"2026-12-21T07:15:02.120Z","frame":210,"detected_frame":262,"stream_seconds":8.4,)"
      R"("probability":0.75,"interval":[210,211],"posterior":[[210,0.75],[211,0.25]],)"
      R"("drivers":[{"feature":"q25_1_life","snr":9.1,"direction":"up"}],)"
      R"("detected_seconds":10.48,"evidence":1.5,"test":"pixels","kind":"object",)"
      R"("region":{"x":0.25,"y":0.5,"width":0.125,"height":0.25,"area":0.03},"zone":"door",)"
      R"("during_gap":false,"shape":"step","opens":true,"routine":false,"unconfirmed":false,)"
      R"("summary":"Something was left.",)"
      R"("pictures":{"after":"pictures/i-after.jpg"},"link":"https://watch.example/#/alerts/i"})");
}

TEST_CASE("an end names its start by its id, and is read back whole") {
  const Event start{"gate", kTime, SceneChanged{kChange}, true};
  Change undone = kChange;
  undone.key = "/900/object/door";
  undone.ends = kChange.key;
  undone.opens = false;
  undone.routine = true;
  const Event end{"gate", kTime, SceneChanged{undone}, true};
  const Alert read =
      parse_alert(
          alert_line(end, {.id = alert_id(end, "gate"), .origin = "gate", .clip = "clips/i.mp4"}))
          .value();
  CHECK(read.ends == alert_id(start, "gate"));
  CHECK(read.id != read.ends);
  CHECK(alert_id(start, "yard") != read.ends);
  CHECK((read.routine && !read.opens && read.is_end() && read.clip == "clips/i.mp4"));
  CHECK(read.changed_at == kTime - std::chrono::milliseconds(2080));
  CHECK_FALSE(AlertFilter{.routine = false}.passes(read));
  CHECK(AlertFilter{.routine = false, .ends_pass = true}.passes(read));
}

TEST_CASE("a recording keeps its origin while it grows, and not when it is replaced") {
  const ScratchFolder folder;
  const auto origins_of = [&](const std::string& bytes) {
    write_atomically(folder.path / "a.ts", bytes);
    return std::pair(recording_origin(folder.path / "./a.ts"), recording_origin(folder.path));
  };
  const auto first = origins_of(std::string(300'000, 'a'));
  CHECK(origins_of(std::string(400'000, 'a')) == first);
  CHECK(recording_origin(folder.path / "a.ts") == first.first);
  const auto other = origins_of(std::string(300'000, 'b'));
  CHECK((other.first != first.first && other.second != first.second));
}

TEST_CASE("format 1 of the state folder") {
  const ScratchFolder folder;
  for (const auto& [name, bytes] : std::initializer_list<std::pair<const char*, const char*>>{
           {"format", "topowatch-state 1\n"},
           {"alerts-0000000000001008.jsonl", "{\"n\":1}\n"},
           {"alerts.jsonl", "{\"n\":2}\n"},
           {"reported", "topowatch-reported 1\n334eee4012d2aea8c0dfb0a7\ntorn"},
           {"baselines/___Gate-25d18d1bb56fe4883268d603.baseline",
            "topowatch-baseline 1 64cf27e82576581e25e27103\nthe\nscene"},
           {"pictures/i-after.jpg", "picture"}}) {
    write_atomically(folder.path / name, bytes);
  }
  const File lock = claim_state_folder(folder.path);
  std::optional<Store> store(std::in_place, StoreOptions{folder.path});
  const AlertLog& log = store->log();
  CHECK(log.begin() == 1000);
  CHECK(log.read(1008, 9).at(0).line == "{\"n\":2}");
  CHECK(BaselineStore(folder.path).load("../Gate") == "the\nscene");
  CHECK(load_picture(folder.path, "pictures/i-after.jpg") == "picture");
  CHECK(!load_picture(folder.path, "pictures/../pictures/i-after.jpg"));

  store->set_reported("gate", "j");
  store.reset();
  const Store after({folder.path});
  CHECK(after.was_reported("gate", "i"));
  CHECK(after.was_reported("gate", "j"));
  CHECK(!after.was_reported("yard", "i"));
}

TEST_CASE("a sink's or a worker's saved position, version 1") {
  const ScratchFolder folder;
  write_atomically(folder.path / "hook.json", R"({"numbers":{"position":812},"version":1})");
  CHECK(load_numbers(folder.path / "hook.json") == SavedNumbers{{"position", 812}});
}

std::string in_cbor(const char* json) {
  std::string bytes;
  nlohmann::json::to_cbor(nlohmann::json::parse(json), bytes);
  return bytes;
}

TEST_CASE("a worker's status message, version 1") {
  const WorkerStatus worker =
      decode_status(in_cbor(R"({"version": 1, "member": "a.1", "complete": false, "sources": {
          "gate": {"state": "lost", "problem": "refused", "alerts": 1, "read": 2, "analysed": 3,
                   "dropped": 4, "damaged": 5, "reconnects": 6, "seconds": 7.5, "fps": 8.5,
                   "lag": 9.5, "evidence": 10.5}}})"))
          .value();
  CHECK(worker.member == "a.1");
  CHECK_FALSE(worker.complete);
  CHECK(worker.sources.at("gate").alerts == 1);
  const MonitorStatus& gate = worker.sources.at("gate").status;
  CHECK(gate.state == SourceState::lost);
  CHECK(gate.problem == "refused");
  CHECK(std::tie(gate.frames_read, gate.frames_analysed, gate.frames_dropped, gate.frames_damaged,
                 gate.reconnects) == std::tuple(2, 3, 4, 5, 6));
  CHECK(std::tie(gate.stream_seconds, gate.frames_per_second, gate.lag_seconds, gate.evidence) ==
        std::tuple(7.5, 8.5, 9.5, 10.5));
}

TEST_CASE("a worker's view message, version 1") {
  const DetectorView view =
      decode_view(in_cbor(R"({"version": 1, "evidence": [[1.5, 2.5]], "posterior": [[7, 0.25]],
          "drivers": [["q25_1_life", 9.5, true]], "diagrams": [[], [[1.0, 2.0, 3, 4]]]})"))
          .value();
  CHECK(view.evidence == decltype(view.evidence){{1.5, 2.5}});
  CHECK(view.posterior == decltype(view.posterior){{7, 0.25}});
  const Driver& driver = view.drivers.at(0);
  CHECK(std::tie(driver.feature, driver.snr, driver.rose) == std::tuple("q25_1_life", 9.5, true));
  const PersistencePair& pair = view.diagrams[1].at(0);
  CHECK(std::tie(pair.birth, pair.death, pair.birth_pixel, pair.death_pixel) ==
        std::tuple(1, 2, 3, 4));
}

TEST_CASE("a saved prior, version 1") {
  const ScratchFolder folder;
  write_atomically(folder.path / "prior.json", R"({"format": "topowatch-prior", "version": 1,
      "features": ["a"], "mean": [4.5], "covariance": [[0.75]]})");
  CHECK(load_prior(folder.path / "prior.json", {"a"}) ==
        BetaPrior{.mean = {4.5}, .covariance = {0.75}});
}

}  // namespace
}  // namespace topowatch
