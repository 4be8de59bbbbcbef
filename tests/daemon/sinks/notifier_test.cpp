#include "daemon/sinks/notify/notifier.hpp"

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "base/timestamp.hpp"
#include "tests/daemon/full_disk.hpp"
#include "tests/daemon/store/simulated_site.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

using Told = std::vector<std::string>;

std::string record(const std::string& id, nlohmann::json fields, const std::string& source) {
  fields.update({{"id", id}, {"source", source}, {"time", format_timestamp(wall_time())}});
  return fields.dump();
}
std::string covered(const std::string& id, const std::string& source = "gate") {
  return record(id, {{"type", "changepoint"}, {"kind", "covered"}, {"opens", true}}, source);
}
std::string freed(const std::string& id, const std::string& start) {
  return record(id, {{"type", "changepoint"}, {"kind", "covered"}, {"ends", start}}, "gate");
}
std::string health(const std::string& id, const char* type, const std::string& source = "gate") {
  return record(id, {{"type", type}}, source);
}

struct Gate {
  Gate() { restart(); }

  void restart() {
    line.reset();
    store.reset();
    line.emplace(
        store.emplace(options), phone, [] { return std::set<std::string>{"gate"}; }, filter);
    if (options.clustered) store->set_unmirrored_from(0);
    store->set_current(true);
  }
  void snooze(double seconds) {
    store->actions().amend("gate", [&](ActionHistory& history) {
      history.add({.type = ActionType::snooze, .time = wall_time(), .seconds = seconds});
    });
    SimulatedClock::advance(Seconds(1));
  }
  // Each message by its first alert's id, with that of its start and the size of its group.
  Told tells(const std::vector<std::string>& lines, int within_seconds = 2) {
    for (const std::string& one : lines) store->append(one);
    for (int second = 0; second < within_seconds; ++second) {
      line->work();
      SimulatedClock::advance(Seconds(1));
    }
    Told told;
    for (const std::vector<Notification>& alike : std::exchange(phone.messages, {})) {
      const Notification& news = alike.front();
      told.push_back(news.alert.id +
                     (news.is_good() && news.start ? " ends " + news.start->id : "") +
                     (news.over ? " over" : "") +
                     (alike.size() > 1 ? " x" + std::to_string(alike.size()) : ""));
    }
    return told;
  }

  SimulatedClock clock;
  QuietLog quiet;
  ScratchFolder folder{ScratchFolder::kInMemory};
  StoreOptions options{folder.path};
  AlertFilter filter;
  simulated::Phone phone;
  std::optional<Store> store;
  std::optional<simulated::PhoneLine> line;
};

TEST_CASE_FIXTURE(Gate,
                  "people hear the end of what they were told, through a snooze and a restart") {
  CHECK(tells({covered("a")}) == Told{"a"});
  snooze(3600);
  CHECK(tells({covered("b"), record("c", {{"type", "changepoint"}}, "gate")}).empty());
  restart();
  CHECK(tells({freed("d", "b"), freed("e", "a")}) == Told{"e ends a"});
  CHECK(store->note("told/phone") == SavedNumbers{});
}

TEST_CASE_FIXTURE(Gate, "people hear once of a problem that outlasts its snooze") {
  snooze(100);
  CHECK(tells({covered("a"), covered("brief"), freed("b", "brief")}, 60).empty());
  CHECK(tells({}, 60) == Told{"a"});
  restart();
  CHECK(tells({}, 60).empty());
  snooze(100);
  CHECK(tells({freed("c", "a")}) == Told{"c ends a"});
}

TEST_CASE_FIXTURE(Gate, "people hear of an outage once, unless it turns into another") {
  CHECK(tells({health("a", "source_frozen")}) == Told{"a"});
  CHECK(tells({health("b", "source_lost")}) == Told{"b"});
  CHECK(tells({health("c", "source_lost")}).empty());
  CHECK(tells({health("d", "source_restored"), health("e", "source_lost")}) ==
        Told{"d ends a", "e"});
}

TEST_CASE_FIXTURE(Gate, "a backlog goes out gravest first, grouped, and without what is over") {
  phone.reachable = false;
  std::vector<std::string> lines{covered("brief"), freed("gone", "brief")};
  for (int i = 0; i < 60; ++i)
    lines.push_back(health("lost" + std::to_string(i), "source_lost", std::to_string(i)));
  lines.push_back(covered("cover", "yard"));
  CHECK(tells(lines).empty());
  CHECK(line->follower->report().backlog == 62);
  restart();
  phone.reachable = true;
  CHECK(tells({}) == Told{"cover", "lost0 x60", "gone ends brief"});
}

TEST_CASE_FIXTURE(Gate, "outages that trickle in are gathered, and hold up no cover") {
  Told messages;
  const auto hear = [&](const Told& told) {
    messages.insert(messages.end(), told.begin(), told.end());
    return told;
  };
  for (int i = 0; i < 30; ++i) {
    const std::string name = std::to_string(i);
    hear(tells({health("lost" + name, "source_lost", name)}, 1));
  }
  CHECK(hear(tells({covered("a")})).at(0) == "a");
  restart();  // what has gone ahead of its turn does not go again
  hear(tells({}, 20));
  CHECK(std::ranges::count(messages, "a") == 1);
  CHECK(messages.size() <= 1 + 7);
  int outages = 0;
  for (const std::string& message : messages) {
    const std::size_t group = message.find(" x");
    if (message != "a")
      outages += group == std::string::npos ? 1 : std::stoi(message.substr(group + 2));
  }
  CHECK(outages == 30);
  CHECK(line->follower->report().backlog == 0);
}

TEST_CASE_FIXTURE(Gate, "people hear the end of what another worker told, and of nothing else") {
  options.clustered = true;
  filter.types = {"source_lost"};
  restart();
  for (const std::string& other : {covered("a"), health("c", "source_lost")})
    store->copy_from_stream(parse_alert(other).value_or(Alert{}));
  SUBCASE("long ago") {
    SimulatedClock::advance(Seconds(600));
    CHECK(tells({}).empty());
  }
  SUBCASE("just before it died, or not at all") { CHECK(tells({}) == Told{"c"}); }
  CHECK(tells({freed("b", "a"), health("d", "source_restored")}) == Told{"d ends c"});
}

TEST_CASE_FIXTURE(Gate, "people are not misled by a refused alert that is sent again") {
  phone.refuses = true;
  CHECK(tells({covered("a"), covered("b")}).empty());
  phone.refuses = false;
  CHECK(tells({freed("c", "b")}, 5) == Told{"c ends b"});
  line->follower->retry_now();
  CHECK(tells({}) == Told{"a", "b over"});
}

TEST_CASE_FIXTURE(Gate, "people hear of a full disk, of what happens meanwhile, and of its end") {
  {
    const FullDisk full;
    store->append(covered("a"));
    for (int second = 0; second < 30; ++second) {
      line->work();
      store->maintain();
      SimulatedClock::advance(Seconds(1));
    }
  }
  store->maintain();
  SimulatedClock::advance(Seconds(10));
  line->work();
  REQUIRE(phone.messages.size() == 3);
  CHECK(message_of(phone.messages[0]).title.starts_with("topowatch: disk full or failing since"));
  CHECK(phone.messages[1].at(0).alert.id == "a");
  CHECK(message_of(phone.messages[2]).title.starts_with("topowatch: resolved at"));
}

}  // namespace
}  // namespace topowatch
