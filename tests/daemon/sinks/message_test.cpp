#include "daemon/sinks/notify/message.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <ctime>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/webhook/payload.hpp"

namespace topowatch {
namespace {

WallTime today_at(int hour, int minute) {
  const std::time_t now = std::chrono::system_clock::to_time_t(wall_time());
  std::tm local{};
  localtime_r(&now, &local);
  local.tm_hour = hour;
  local.tm_min = minute;
  local.tm_isdst = -1;
  return std::chrono::system_clock::from_time_t(std::mktime(&local));
}

Alert lens_covered() {
  return {.type = "changepoint",
          .source = "Gate",
          .kind = "covered",
          .time = today_at(7, 16),
          .changed_at = today_at(7, 15),
          .opens = true,
          .frame = 210};
}

std::string posted(WebhookFormat format, const Message& message, const char* field) {
  return nlohmann::json::parse(chat_body(format, message, "")).at(field).get<std::string>();
}

TEST_CASE("a message names the source, what is wrong, and the time of the change itself") {
  const SimulatedClock clock;
  Alert alert = lens_covered();
  CHECK(message_of({Notification{alert}}).title == "Gate: lens covered since 07:15");

  Alert end = alert;
  end.ends = "a";
  end.opens = false;
  end.changed_at = today_at(9, 0);
  CHECK(message_of({Notification{end, alert}}).title ==
        "Gate: resolved at 09:00 (lens covered since 07:15)");

  SimulatedClock::advance(std::chrono::days(2));
  CHECK(message_of({Notification{alert}}).title.starts_with("Gate: lens covered since 07:15 on "));

  alert.changed_at.reset();
  alert.opens = false;
  alert.kind = "of a later release";
  alert.zone = "door";
  CHECK(message_of({Notification{alert}}).title == "Gate, door: scene changed at frame 210");
}

TEST_CASE("a message says when an incident was only closed, and names each source of a group") {
  const Alert start = lens_covered();
  Alert end = start;
  end.opens = false;
  end.ends = "a";
  end.closed = "removed";
  CHECK(message_of({Notification{end, start}}).title ==
        "Gate: closed at 07:15 (lens covered since 07:15)");

  std::vector<Notification> group(3, {start});
  group[0].alert.link = "https://watch.example/#/alerts/a";
  CHECK(message_of(group).title == "Gate: lens covered since 07:15, and 2 more like it");
  group[1].alert.source = "Yard";
  const Message message = message_of(group);
  CHECK(message.title == "2 sources: lens covered since 07:15");
  CHECK(message.text == "Gate, Yard");
  CHECK(message.link == "https://watch.example/#/alerts");
}

TEST_CASE("a message's text is one line, cut between characters") {
  CHECK(one_line(" a\r\n\tb ", 10) == "a b");
  CHECK(one_line("äöü", 3) == "äö...");
}

TEST_CASE("a chat finds no mention, address or command in a message, and reads its numbers") {
  const std::string text =
      posted(WebhookFormat::telegram, {"@all b.example /ban :x: at 07:15, by 0.5.", ""}, "text");
  for (const char* live : {"@all", "b.example", "/ban", ":x:"}) {
    CHECK(text.find(live) == std::string::npos);
  }
  CHECK(text.ends_with("at 07:15, by 0.5.\n"));
}

TEST_CASE("the longest message fits Discord's 2000 characters, however much is escaped") {
  Alert start = lens_covered();
  start.kind = "object";
  start.changed_at = WallTime{};
  for (const char mark : {'*', '@'}) {
    Alert end = start;
    end.ends = "a";
    end.opens = false;
    end.source = end.zone = end.summary = std::string(3000, mark);
    end.link = std::string(400, 'a');
    const std::string text =
        posted(WebhookFormat::discord, message_of({Notification{end, start}}), "content");
    const auto begins_character = [](unsigned char byte) { return (byte & 0xc0) != 0x80; };
    CHECK(std::count_if(text.begin(), text.end(), begins_character) <= 2000);
    CHECK(text.ends_with(end.link));
  }
}

}  // namespace
}  // namespace topowatch
