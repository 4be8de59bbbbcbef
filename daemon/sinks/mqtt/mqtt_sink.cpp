#include <spdlog/spdlog.h>
#include <unistd.h>

#include <array>
#include <optional>

#include "daemon/log/alert_pictures.hpp"
#include "daemon/sinks/mqtt/topics.hpp"
#include "daemon/sinks/sink.hpp"
#include "daemon/state/digest.hpp"

namespace topowatch {
namespace {

// Some brokers refuse a message by hanging up, which cannot be told from an outage but by
// repeating.
constexpr int kMostHangUps = 3;

// Coming back under the same id ends a session that the broker still believes in. Its will would
// otherwise say "offline" some time after this one said "online".
std::string lasting_client_id(const MqttOptions& options, const SinkContext& context) {
  if (!options.client_id.empty()) {
    return options.client_id + (context.worker.empty() ? "" : "-" + context.worker);
  }
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::string who = host.data() + context.state_dir.string() + context.worker + context.name;
  return "topowatch" + short_digest(who).substr(0, 14);  // every broker takes 23 characters
}

class MqttSink : public Sink {
 public:
  MqttSink(const MqttOptions& options, SinkContext context)
      : options_(options), context_(std::move(context)), topics_(options, context_.worker) {
    options_.client_id = lasting_client_id(options, context_);
  }

  void deliver(const Alert& alert, const std::stop_token& stop) override {
    in_session(stop, [&] {
      // First, so that whatever the alert sets off finds its picture.
      if (auto jpeg = picture_of(alert)) offer({topics_.picture(alert.source, *jpeg)}, stop);
      const MqttMessage message = topics_.alert(alert);
      if (const std::string reason = session_->publish(message, stop); !reason.empty()) {
        throw std::runtime_error("the broker refused " + message.topic + ": " + reason);
      }
      offer(topics_.events(alert), stop);
      hang_ups_ = 0;
    });
  }

  void keep_up(const std::stop_token& stop) override {
    in_session(stop, [this] { hang_ups_ = 0; });
  }

  std::string check() override {
    MqttOptions visitor = options_;
    visitor.client_id.clear();  // the daemon's own would throw a running daemon out
    const MqttSession session(visitor, {}, {});
    return options_.tls ? "logged in over TLS" : "logged in, without TLS";
  }

 private:
  void in_session(const std::stop_token& stop, const std::function<void()>& work) {
    try {
      if (!session_) connect(stop);
      session_->keep_alive();
      announce_sources(stop);
      work();
    } catch (const std::exception&) {
      session_.reset();
      throw;
    }
  }

  void connect(const std::stop_token& stop) {
    session_.emplace(options_, topics_.status(false), stop);
    alerts_only_ = hang_ups_ >= kMostHangUps;
    if (alerts_only_) {
      hang_ups_ = 0;
      spdlog::warn(
          "sink {}: the broker hangs up on discovery, states or pictures, so it gets only alerts; "
          "check its access list and size limit",
          context_.name);
    }
    offer({topics_.status(true)}, stop);
    // The broker may have lost what it retained.
    told_states_.clear();
    told_roster_.reset();
  }

  void announce_sources(const std::stop_token& stop) {
    const std::shared_ptr<const Roster> roster = context_.roster();
    if (roster == told_roster_) return;
    for (const auto& [source, state] : roster->states) {
      if (!roster->configured.contains(source)) continue;
      const auto told = told_states_.find(source);
      if (told == told_states_.end()) offer(topics_.discovery(source), stop);
      if (told == told_states_.end() || told->second != state) {
        offer({topics_.state(source, state)}, stop);
      }
    }
    for (const std::string& source : known_sources_) {
      if (!roster->configured.contains(source)) offer(topics_.removal(source), stop);
    }
    known_sources_ = roster->configured;
    told_states_ = roster->states;
    told_roster_ = roster;
  }

  // For all but the alert itself, which a refusal of these must not hold up.
  void offer(const std::vector<MqttMessage>& messages, const std::stop_token& stop) {
    for (const MqttMessage& message : messages) {
      if (alerts_only_) return;
      ++hang_ups_;  // stays counted if this throws
      const std::string reason = session_->publish(message, stop);
      --hang_ups_;
      if (reason.empty()) continue;
      spdlog::log(std::exchange(warned_, true) ? spdlog::level::debug : spdlog::level::warn,
                  "sink {}: the broker refused {}: {}", context_.name, message.topic, reason);
    }
  }

  [[nodiscard]] std::optional<std::string> picture_of(const Alert& alert) const {
    for (const char* role : {"marked", "after"}) {
      if (options_.pictures && alert.pictures.contains(role)) {
        return load_picture(context_.state_dir, alert.pictures.at(role));
      }
    }
    return std::nullopt;
  }

  MqttOptions options_;
  SinkContext context_;
  MqttTopics topics_;
  std::optional<MqttSession> session_;
  std::shared_ptr<const Roster> told_roster_;
  std::map<std::string, std::string> told_states_;
  std::set<std::string> known_sources_;
  bool warned_ = false;
  int hang_ups_ = 0;          // on other messages than alerts, since all last went well
  bool alerts_only_ = false;  // for this session
};

}  // namespace

std::unique_ptr<Sink> make_sink(const MqttOptions& options, const SinkContext& context) {
  return std::make_unique<MqttSink>(options, context);
}

}  // namespace topowatch
