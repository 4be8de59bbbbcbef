#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "daemon/sinks/mqtt/topics.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

// Reconnecting under the same id makes the broker drop the old session at once. Otherwise that
// session's will could say "offline" after the new one has said "online".
std::string lasting_client_id(const MqttOptions& options, const SinkContext& context) {
  if (!options.client_id.empty()) {
    return options.client_id + (context.worker.empty() ? "" : "-" + context.worker);
  }
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::string who = host.data() + context.state_dir.string() + context.worker + context.name;
  return "topowatch" + short_digest(who).substr(0, 14);  // every broker takes 23 characters
}

constexpr const char* kSubscriptions = "subscriptions";

std::string broker_address(const MqttOptions& options) {
  return fmt::format("{}\n{}\n{}", options.host, options.port, options.topic);
}

class MqttSink : public Sink {
 public:
  MqttSink(const MqttOptions& options, SinkContext context)
      : options_(options), context_(std::move(context)), topics_(options, context_.worker) {
    options_.client_id = lasting_client_id(options, context_);
    if (!context_.store) return;
    // Under the broker's address, since the sink's name changes with its filters.
    note_ = "announced/" + short_digest(broker_address(options) + options.discovery_prefix);
    announced_ = context_.store->note(note_).value_or(SavedNumbers{});
  }

  void deliver(const Alert& alert, const std::stop_token& stop) override {
    in_session(stop, [&] {
      // First, so that whatever the alert sets off finds its picture.
      const auto jpeg =
          options_.pictures ? picture_to_show(context_.state_dir, alert) : std::nullopt;
      if (jpeg) offer("pictures", {{topics_.topic(alert.source, "picture"), *jpeg, true}}, stop);
      publish_once(alert, stop);
      offer("events", topics_.events(alert), stop);
    });
  }

  void keep_up(const std::stop_token& stop) override {
    in_session(stop, [] {});
  }

  std::string check() override {
    MqttOptions visitor = options_;
    visitor.client_id.clear();  // the daemon's own would throw a running daemon out
    const MqttSession session(visitor, {}, {});
    return options_.tls ? "logged in over TLS" : "logged in, without TLS";
  }

 private:
  using Part = MqttTopics::Part;

  void in_session(const std::stop_token& stop, const std::function<void()>& work) {
    try {
      const bool fresh = !session_;
      if (fresh) session_.emplace(options_, topics_.status(false), stop);
      // The broker may have lost what it retained, or never have been given it.
      if (backoff_.release(Clock::now()) || fresh) {
        offer(kSubscriptions, topics_.subscriptions(), stop);
        announce_afresh(stop);
      }
      const SourceStates sources = context_.sources();
      for (const MqttMessage& message : session_->receive()) {
        // Ignore retained commands, which would be carried out again at each connection.
        if (message.retained) continue;
        topics_.is_birth(message) ? announce_afresh(stop) : obey(message, sources);
      }
      announce_sources(sources, stop);
      withdraw_sources(sources, stop);
      work();
      backoff_.all_went_well();
    } catch (const std::exception&) {
      session_.reset();
      throw;
    }
  }

  void announce_afresh(const std::stop_token& stop) {
    told_states_.clear();
    offer("the status", {topics_.status(true)}, stop);
  }

  void obey(const MqttMessage& message, const SourceStates& sources) {
    // In a cluster every worker hears it, and the one that has the source acts.
    for (const auto& [source, condition] : sources.running) {
      Action action{.source = source, .by = "home_assistant"};
      if (message.topic == topics_.topic(source, "snooze") &&
          (message.payload == "ON" || message.payload == "OFF")) {
        action.type = ActionType::snooze;
        action.seconds = message.payload == "ON" ? options_.snooze_seconds : 0;
      } else if (message.topic == topics_.topic(source, "accept") && message.payload == "PRESS") {
        action.type = ActionType::accept;
      } else {
        continue;
      }
      try {
        context_.perform(action);
      } catch (const std::runtime_error& refusal) {
        spdlog::warn("sink {}: {} was not obeyed: {}", context_.name, message.topic,
                     refusal.what());
      }
    }
  }

  [[nodiscard]] bool is_covered(const std::string& source) const {
    return std::ranges::any_of(context_.store->open(source),
                               [](const Incident& open) { return open.start.kind == "covered"; });
  }

  void announce_sources(const SourceStates& sources, const std::stop_token& stop) {
    std::erase_if(told_states_, [&](const auto& told) {
      return !sources.running.contains(told.first) || !sources.configured.contains(told.first);
    });
    for (const std::string& source : sources.configured)
      announced_[source] |= options_.controls ? 1 : 0;
    context_.store->set_note(note_, announced_);
    for (const auto& [source, condition] : sources.running) {
      if (!sources.configured.contains(source)) continue;
      const bool snoozed =
          context_.store->actions().of(source)->snoozed_until(wall_time()).has_value();
      std::vector<MqttMessage> states = topics_.states(source, condition, snoozed);
      std::vector<MqttMessage>& told = told_states_[source];
      const bool covered = options_.controls && is_covered(source);
      if (std::exchange(told_covered_[source], covered) != covered || told.empty())
        offer("discovery", topics_.discovery(source, covered), stop);
      if (told.empty() && !options_.pictures)
        offer("removals", topics_.removal(source, Part::picture), stop);
      for (const MqttMessage& state : states) {
        if (std::ranges::count(told, state) == 0) offer("states", {state}, stop);
      }
      told = std::move(states);
    }
  }

  void withdraw_sources(const SourceStates& sources, const std::stop_token& stop) {
    SavedNumbers left;
    for (auto [source, has_controls] : announced_) {
      const bool gone = !sources.configured.contains(source);
      if (has_controls != 0 && (gone || !options_.controls) &&
          offer("removals", topics_.removal(source, Part::controls), stop))
        has_controls = 0;
      if (!gone || !offer("removals", topics_.removal(source, Part::whole), stop))
        left[source] = has_controls;
    }
    context_.store->set_note(note_, announced_ = left);
  }

  // An attempt that broke off at the alert's event need not repeat the alert.
  void publish_once(const Alert& alert, const std::stop_token& stop) {
    if (alert.line == published_) return;
    const MqttMessage message{topics_.topic(alert.source, "alert"), alert.line};
    if (const std::string reason = session_->publish(message, stop); !reason.empty()) {
      throw std::runtime_error("the broker refused " + message.topic + ": " + reason);
    }
    published_ = alert.line;
  }

  // Publishes messages other than the alert, whose refusal is only logged. False if their kind is
  // paused.
  bool offer(const std::string& kind, const std::vector<MqttMessage>& messages,
             const std::stop_token& stop) {
    if (backoff_.withholds(kind)) return false;
    for (const MqttMessage& message : messages) {
      const std::string reason = publish(kind, message, stop);
      if (reason.empty()) continue;
      spdlog::log(std::exchange(warned_, true) ? spdlog::level::debug : spdlog::level::warn,
                  "sink {}: the broker refused {}: {}", context_.name, message.topic, reason);
    }
    return true;
  }

  std::string publish(const std::string& kind, const MqttMessage& message,
                      const std::stop_token& stop) {
    try {
      std::string reason = kind == kSubscriptions ? session_->subscribe(message.topic, stop)
                                                  : session_->publish(message, stop);
      backoff_.note_answer(kind);
      return reason;
    } catch (const std::runtime_error&) {
      if (stop.stop_requested()) throw;
      if (const auto pause = backoff_.note_failure(kind, Clock::now())) {
        spdlog::warn(
            "sink {}: the broker keeps failing on {}, so it goes without for {} s; check its "
            "access list and size limit",
            context_.name, kind, pause->count());
      }
      throw;
    }
  }

  MqttOptions options_;
  SinkContext context_;
  MqttTopics topics_;
  std::optional<MqttSession> session_;
  std::map<std::string, std::vector<MqttMessage>> told_states_;
  std::map<std::string, bool> told_covered_;
  // The sources that the broker may retain something of: 1 for those with controls, else 0.
  SavedNumbers announced_;
  std::string note_;  // of the store, which keeps those
  bool warned_ = false;
  std::string published_;
  TopicBackoff backoff_;
};

std::string read_topic(const Setting& setting) {
  std::string topic = setting.text();
  if (topic.size() > 256 || topic.find_first_of("+#") != std::string::npos ||
      topic.starts_with('$') || topic.ends_with('/') || has_control_character(topic)) {
    setting.fail("takes a topic such as home/cameras: no '+' or '#', no '$' first, no '/' last");
  }
  return topic;
}

Destination read_mqtt(const Section& section) {
  MqttOptions mqtt;
  const Setting host = section.require("host");
  mqtt.host = host.text();
  if (!made_of(mqtt.host, ".-_:%") || std::ranges::count(mqtt.host, ':') == 1) {
    host.fail("takes a bare name or address; the rest goes in 'port', 'tls' and 'username'");
  }
  mqtt.tls = read_tls(section);
  if (mqtt.tls) mqtt.port = 8883;
  if (const auto port = section.find("port")) mqtt.port = port->integer(1, 65535);
  if (const auto username = section.find("username")) mqtt.username = username->text();
  if (const auto password = section.find("password")) {
    mqtt.password = password->secret();
    if (mqtt.username.empty()) password->fail("needs a 'username' beside it");
  }
  if (const auto topic = section.find("topic")) mqtt.topic = read_topic(*topic);
  if (const auto id = section.find("client_id")) mqtt.client_id = read_plain_name(*id);
  if (const auto prefix = section.find("discovery_prefix")) {
    mqtt.discovery_prefix = read_topic(*prefix);
  }
  if (const auto on = section.find("discovery"); on && !on->flag()) mqtt.discovery_prefix.clear();
  if (const auto pictures = section.find("pictures")) mqtt.pictures = pictures->flag();
  if (const auto controls = section.find("controls")) mqtt.controls = controls->flag();
  if (const auto snooze = section.find("snooze"))
    mqtt.snooze_seconds = snooze->seconds(1, 365 * 86400);
  read_timeout(section, mqtt.timeout_seconds);
  return Destination::of<MqttSink>(mqtt, broker_address(mqtt),
                                   fmt::format("{} {} {} ", mqtt.host, mqtt.port, mqtt.topic));
}

}  // namespace

SinkType mqtt_sink_type() {
  return {"mqtt",
          {"host", "port", "username", "password", "tls", "topic", "client_id", "discovery",
           "discovery_prefix", "pictures", "controls", "snooze", "timeout"},
          read_mqtt};
}

}  // namespace topowatch
