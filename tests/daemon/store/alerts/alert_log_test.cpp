#include "daemon/store/alerts/alert_log.hpp"

#include <doctest/doctest.h>

#include <optional>
#include <thread>

#include "base/file.hpp"
#include "tests/daemon/full_disk.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kAll = 1'000'000;
constexpr Retention kSmall{.max_age_seconds = 1e6, .max_bytes = 8000};

std::string numbered(int number, std::size_t padding = 80) {
  return "{\"n\":" + std::to_string(number) + std::string(padding, ' ') + "}";
}

TEST_CASE("positions outlast rotations and restarts, and the log keeps to its size") {
  const ScratchFolder folder;
  std::vector<LogPosition> positions;
  for (int start = 0; start < 4; ++start) {
    AlertLog log(folder.path, kSmall);
    for (int i = 0; i < 30; ++i) {
      positions.push_back(log.end());
      log.append(numbered(30 * start + i));
    }
  }
  const AlertLog log(folder.path, kSmall);
  CHECK(log.end() - log.begin() <= kSmall.max_bytes);
  CHECK(log.end() - log.begin() >= kSmall.max_bytes * 3 / 4);
  CHECK(log.read(0, 1).at(0).position == log.begin());
  for (int number = 60; number < 119; ++number) {
    CHECK(log.read(positions[number], 1).at(0).line == numbered(number));
    CHECK(log.read(positions[number] + 1, 1).at(0).line == numbered(number + 1));
  }
}

TEST_CASE("alerts stay readable after someone removes the rotated parts") {
  const ScratchFolder folder;
  AlertLog log(folder.path, kSmall);
  for (int i = 0; i < 35; ++i) log.append(numbered(i));
  REQUIRE_FALSE(log_parts(folder.path).empty());
  for (const LogPart& part : log_parts(folder.path)) std::filesystem::remove(part.path);
  const LogPosition position = log.end();
  log.append(numbered(99));
  CHECK(log.read(position, 1).at(0).line == numbered(99));
}

TEST_CASE("a reader beside a rotating writer meets each line once") {
  const ScratchFolder folder;
  constexpr int kLines = 70;  // all are kept
  AlertLog log(folder.path, kSmall);
  const std::jthread writer([&] {
    for (int i = 0; i < kLines; ++i) log.append(numbered(i));
  });
  LogPosition position = 0;
  for (int seen = 0; seen < kLines; std::this_thread::yield()) {
    for (const LoggedAlert& alert : read_log(folder.path, {.begin = position}, kAll)) {
      REQUIRE(alert.line == numbered(seen++));
      position = alert.next;
    }
  }
}

TEST_CASE("alerts that follow the file's removal or emptying are not taken for delivered") {
  const ScratchFolder folder;
  AlertLog log(folder.path);
  log.append(numbered(0));
  const LogPosition delivered = log.end();
  SUBCASE("removed") { std::filesystem::remove(current_log_path(folder.path)); }
  SUBCASE("emptied") { std::filesystem::resize_file(current_log_path(folder.path), 0); }
  log.append(numbered(1));
  CHECK(log.read(delivered, kAll).at(0).line == numbered(1));
  CHECK(AlertLog(folder.path).end() == log.end());
}

TEST_CASE("no position moves when files are removed while the log is closed") {
  const ScratchFolder folder;
  std::optional<AlertLog> log(std::in_place, folder.path, kSmall);
  for (int i = 0; i < 34; ++i) log->append(numbered(i));
  const LoggedAlert last = log->read(0, kAll).back();
  REQUIRE(last.position >= log->current_begin());
  REQUIRE(log->current_begin() > 0);
  log.reset();
  for (const LogPart& part : log_parts(folder.path)) std::filesystem::remove(part.path);
  CHECK(log.emplace(folder.path).read(last.position, 1).at(0).line == last.line);
  log.reset();
  std::filesystem::remove(current_log_path(folder.path));
  CHECK(log.emplace(folder.path).end() == last.next);
}

TEST_CASE("a whole last line without its end is kept, and an old one starts a rotation") {
  const ScratchFolder folder;
  write_atomically(current_log_path(folder.path), R"({"time":"2020-01-01T00:00:00.000Z"})");
  AlertLog log(folder.path);
  log.maintain();
  log.append(numbered(1));
  CHECK(log.read(0, kAll).size() == 2);
  CHECK(read_if_present(current_log_path(folder.path)) == numbered(1) + "\n");
}

TEST_CASE("old alerts that arrive late share one file") {
  const ScratchFolder folder;
  AlertLog log(folder.path);
  for (int i = 0; i < 5; ++i) log.append(R"({"time":"2020-01-01T00:00:00.000Z"})");
  CHECK(log_parts(folder.path).size() == 0);
  log.set_retention({.max_age_seconds = 0.008, .max_bytes = 8000});
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  log.maintain();
  CHECK(log_parts(folder.path).size() == 1);
}

TEST_CASE("the backlog of a full disk is bounded, keeps the newest, and is read in its place") {
  const ScratchFolder folder;
  AlertLog log(folder.path);
  log.append(numbered(0));
  const LogPosition written = log.end();
  {
    const FullDisk full;
    for (int i = 1; i <= 20; ++i) log.append(numbered(i, 1'000'000));
  }
  CHECK(log.unwritten() == 16);
  CHECK(read_log(folder.path, {}, kAll).size() == 1);
  const std::vector<LoggedAlert> before = log.read(0, 2);
  CHECK(before.at(1).line.starts_with("{\"n\":5 "));
  log.maintain();
  CHECK(log.unwritten() == 0);
  CHECK(AlertLog(folder.path).read(written, 1).at(0).position == before[1].position);
}

TEST_CASE("a date that lies far ahead removes nothing until it has lasted an hour") {
  const SimulatedClock clock;
  const ScratchFolder folder;
  AlertLog(folder.path).append(numbered(0));
  SimulatedClock::advance(std::chrono::days(800));
  AlertLog log(folder.path, {.max_age_seconds = 86400, .max_bytes = 400});
  for (int minutes = 0; minutes < 60; ++minutes) {
    log.maintain();
    REQUIRE(log.read(0, kAll).size() == 1);
    SimulatedClock::advance(std::chrono::minutes(1));
  }
  log.maintain();
  CHECK(log.read(0, kAll).empty());
}

}  // namespace
}  // namespace topowatch
