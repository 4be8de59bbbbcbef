// When the HTTP sinks try again. Each is read from a configuration and posts to a server on
// loopback, but its pauses pass on the simulated clock.
#include <doctest/doctest.h>
#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <mutex>
#include <nlohmann/json.hpp>
#include <optional>
#include <sstream>

#include "base/file.hpp"
#include "base/timestamp.hpp"
#include "daemon/http/transport/transport.hpp"
#include "daemon/sinks/sinks.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch::retries {
namespace {

using Ids = std::vector<std::string>;

constexpr double kDay = 86400;

http::Response reply(int status, std::string body = {}) {
  return {.status = static_cast<http::Status>(status), .body = std::move(body)};
}

http::Response come_back_in(int status, int seconds) {
  http::Response response = reply(status);
  response.headers["Retry-After"] = std::to_string(seconds);
  return response;
}

// Gives the answers that it is told to, and then 200.
class Receiver {
 public:
  struct Post {
    http::Request request;
    double seconds = 0;  // since the receiver began
  };

  void answer(const http::Response& response, std::size_t times = 1) {
    const std::lock_guard lock(mutex_);
    answers_.insert(answers_.end(), times, response);
  }
  [[nodiscard]] std::string url() const {
    return "http://127.0.0.1:" + std::to_string(transport_.port()) + "/hook";
  }
  [[nodiscard]] std::vector<Post> posts() const {
    const std::lock_guard lock(mutex_);
    return posts_;
  }
  [[nodiscard]] Ids ids() const {
    Ids ids;
    for (const Post& post : posts()) ids.emplace_back(post.request.header("webhook-id"));
    return ids;
  }
  // The seconds from each post to the next.
  [[nodiscard]] std::vector<double> pauses() const {
    const std::vector<Post> all = posts();
    std::vector<double> pauses;
    for (std::size_t i = 1; i < all.size(); ++i)
      pauses.push_back(all[i].seconds - all[i - 1].seconds);
    return pauses;
  }

 private:
  http::Response take(const http::Request& request) {
    const std::lock_guard lock(mutex_);
    posts_.push_back({request, Seconds(Clock::now() - began_).count()});
    if (answers_.empty()) return {};
    http::Response response = answers_.front();
    answers_.pop_front();
    return response;
  }

  const Clock::time_point began_ = Clock::now();
  mutable std::mutex mutex_;
  std::deque<http::Response> answers_;
  std::vector<Post> posts_;
  http::Transport transport_{
      {.address = "127.0.0.1",
       .answer = [this](const http::Request& post) { return take(post); },
       .is_slow = [](const http::Request&) { return false; },
       .refuse = [](const http::Refusal& why) { return reply(why.status); }}};
};

// While one exists, the program's own log goes here.
struct KeptLog {
  KeptLog() {
    const auto sink = std::make_shared<spdlog::sinks::ostream_sink_mt>(text);
    spdlog::set_default_logger(std::make_shared<spdlog::logger>("kept", sink));
  }
  KeptLog(const KeptLog&) = delete;
  ~KeptLog() { spdlog::set_default_logger(usual); }
  [[nodiscard]] bool says(const std::string& words) const {
    return text.str().find(words) != std::string::npos;
  }

  std::ostringstream text;
  std::shared_ptr<spdlog::logger> usual = spdlog::default_logger();
};

// One sink that follows a store, with the sources "gate" and "yard".
struct Delivery {
  void start(const std::string& type, const std::string& settings = {}) {
    const std::filesystem::path file = folder.path / "topowatch.yaml";
    write_atomically(file, "sources: [{name: gate, url: 'simulated:'}]\nsinks: [" + type +
                               ": {url: '" + receiver.url() + "', " + settings + "}]\n");
    const SinkOptions sink = DaemonConfig(load_config(file)).sinks.at(0);
    const auto sources = [] { return SourceStates{.running = {{"gate", {}}, {"yard", {}}}}; };
    const FollowerOptions options{
        .note = "sinks/hook", .max_attempts = sink.max_attempts, .threaded = false};
    follower.emplace(store, options,
                     sink.destination.open({.name = "hook", .store = &store, .sources = sources}));
  }

  void append(const std::string& id, const nlohmann::json& fields = nlohmann::json::object()) {
    nlohmann::json alert{{"id", id},
                         {"type", "changepoint"},
                         {"source", "gate"},
                         {"kind", "covered"},
                         {"time", format_timestamp(wall_time())}};
    alert.update(fields);
    store.append(alert.dump());
  }

  // As the follower's thread does.
  void pass(double seconds) {
    const Clock::time_point end = deadline_in(seconds);
    while (due < end) {
      SimulatedClock::advance(due - Clock::now());
      try {
        due = deadline_in(follower->step({}));
      } catch (const std::exception& failure) {
        due = deadline_in(follower->note_failure(failure));
      }
    }
    SimulatedClock::advance(end - Clock::now());
  }

  // The alert in each post to Alertmanager.
  [[nodiscard]] std::vector<nlohmann::json> posted() const {
    std::vector<nlohmann::json> alerts;
    for (const Receiver::Post& post : receiver.posts()) {
      const nlohmann::json list = nlohmann::json::parse(post.request.body);
      REQUIRE(list.size() == 1);
      alerts.push_back(list[0]);
    }
    return alerts;
  }

  SimulatedClock clock;
  KeptLog log;
  ScratchFolder folder{ScratchFolder::kInMemory};
  Store store{{folder.path}};
  Receiver receiver;
  std::optional<Follower> follower;
  Clock::time_point due = Clock::now();
};

TEST_CASE_FIXTURE(Delivery, "pauses double up to half a minute, and no alert goes out of turn") {
  receiver.answer(reply(500), 12);
  start("webhook");
  for (const char* id : {"a", "b", "c"}) append(id);
  pass(300);
  Ids expected(13, "a");
  expected.insert(expected.end(), {"b", "c"});
  REQUIRE(receiver.ids() == expected);
  const std::vector<double> pauses = receiver.pauses();
  for (int failure = 0; failure < 12; ++failure) {
    const double longest = std::min(0.25 * (1 << failure), 30.0);
    CHECK(pauses[failure] >= longest / 2);
    CHECK(pauses[failure] <= longest + 1e-6);
  }
}

TEST_CASE_FIXTURE(Delivery, "a pause that the receiver asks for is kept, up to an hour") {
  receiver.answer(come_back_in(429, 3));
  receiver.answer(come_back_in(503, 600));
  receiver.answer(come_back_in(429, 1'000'000));
  start("webhook");
  append("a");
  pass(4300);
  CHECK(receiver.pauses() == std::vector<double>{3, 600, 3600});
}

TEST_CASE_FIXTURE(Delivery, "a pause that the receiver asks for uses up no attempt") {
  for (const http::Response& answer : {come_back_in(429, 1), come_back_in(503, 0), reply(410)})
    receiver.answer(answer);
  start("webhook", "max_attempts: 1, headers: {content-type: application/vnd.alert+json}");
  append("a");
  pass(kDay);
  CHECK(receiver.ids() == Ids(3, "a"));
  CHECK(log.says("answered 410"));
  CHECK(follower->report().backlog == 1);
  due = Clock::now();  // as after a reload
  pass(1);
  CHECK(receiver.ids() == Ids(4, "a"));
  CHECK(follower->report().delivered == 1);
  CHECK(receiver.posts().at(0).request.header("content-type") == "application/vnd.alert+json");
}

TEST_CASE("a denial slows a sink down, to one try in a quarter of an hour") {
  for (const int status : {401, 403, 404}) {
    CAPTURE(status);
    Delivery chat;
    chat.receiver.answer(reply(status), 6);
    chat.start("webhook", "format: slack");
    chat.append("a");
    chat.pass(2200);
    std::vector<double> pauses = chat.receiver.pauses();
    for (double& pause : pauses) pause = std::floor(pause);  // a chat's messages gather first
    CHECK(pauses == std::vector<double>{2, 15, 60, 300, 900, 900});
  }
}

TEST_CASE_FIXTURE(Delivery, "Discord's 404 stops its sink") {
  receiver.answer(reply(404), 100);
  start("webhook", "format: discord");
  append("a");
  pass(kDay);
  CHECK(receiver.ids() == Ids{"a"});
}

TEST_CASE("only a refusal for good is set aside") {
  for (const int status : {400, 413, 422, 401, 403, 404, 429, 503}) {
    CAPTURE(status);
    Delivery chat;
    chat.receiver.answer(reply(status, "the reason"));
    chat.start("webhook", "format: slack");
    chat.append("a");
    chat.append("b");
    chat.pass(60);
    const bool for_good = status == 400 || status == 413 || status == 422;
    CHECK(chat.receiver.ids() == (for_good ? Ids{"a", "b"} : Ids{"a", "a", "b"}));
    CHECK(chat.log.says("answered " + std::to_string(status) + ": the reason"));
  }
}

TEST_CASE_FIXTURE(Delivery, "Alertmanager is told a resolution again, for five minutes") {
  start("alertmanager", "resend: 40");
  append("a", {{"opens", true}});
  SimulatedClock::advance(Seconds(5));
  const std::string ended = format_timestamp(wall_time());
  append("b", {{"ends", "a"}});
  pass(900);
  const std::vector<nlohmann::json> alerts = posted();
  REQUIRE(alerts.size() >= 8);
  for (const nlohmann::json& alert : alerts) CHECK(alert.at("endsAt") == ended);
  CHECK(receiver.pauses().back() == 40);
  CHECK(receiver.posts().back().seconds == doctest::Approx(5 + 7 * 40));
}

TEST_CASE_FIXTURE(Delivery, "an alert that Alertmanager refuses lets no other expire") {
  receiver.answer(reply(200), 2);
  receiver.answer(reply(400, "bad label"));
  start("alertmanager");
  for (const char* source : {"gate", "yard"})
    append(source, {{"type", "source_lost"}, {"source", source}});
  pass(150);
  const std::vector<nlohmann::json> alerts = posted();
  Ids sources;
  for (const nlohmann::json& alert : alerts) sources.push_back(alert.at("labels").at("source"));
  // Each is delivered, and then sent again at once, and after one and two minutes.
  REQUIRE(sources == Ids{"gate", "yard", "gate", "yard", "gate", "yard", "gate", "yard"});
  CHECK(follower->report().problem.ends_with("400: bad label"));
  CHECK(alerts.front().at("endsAt") < alerts.back().at("endsAt"));
}

}  // namespace
}  // namespace topowatch::retries
