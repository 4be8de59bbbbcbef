#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/threads.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/mqtt/mqtt_session.hpp"
#include "daemon/store/alerts/alert.hpp"

namespace topowatch {

// In Home Assistant.
struct Entity {
  const char* component;
  const char* suffix;  // of its id
};

// What an MQTT sink says, and where.
class MqttTopics {
 public:
  MqttTopics(MqttOptions options, std::string worker)
      : options_(std::move(options)), worker_(std::move(worker)) {}

  [[nodiscard]] MqttMessage status(bool online) const;
  // Its state, whether it has a problem if that is known, and with controls whether it is snoozed.
  [[nodiscard]] std::vector<MqttMessage> states(const std::string& source,
                                                const SourceCondition& condition,
                                                bool snoozed) const;

  // For Home Assistant. There are none of these without discovery.
  [[nodiscard]] std::vector<MqttMessage> events(const Alert& alert) const;
  [[nodiscard]] std::vector<MqttMessage> discovery(const std::string& source,
                                                   bool covered = false) const;

  // What is listened to. Each has only its topic.
  [[nodiscard]] std::vector<MqttMessage> subscriptions() const;
  [[nodiscard]] bool is_birth(const MqttMessage& message) const;

  // These clear what the broker retains of a source. `whole` leaves its controls alone.
  enum class Part { whole, picture, controls };
  [[nodiscard]] std::vector<MqttMessage> removal(const std::string& source, Part part) const;

  [[nodiscard]] std::string topic(const std::string& source, const char* leaf) const;

 private:
  [[nodiscard]] std::string device(const std::string& source) const;
  [[nodiscard]] std::string config_topic(const std::string& source, const Entity& entity) const;

  MqttOptions options_;
  std::string worker_;
};

// Some brokers refuse a message by hanging up or by silence, which cannot be told from an outage
// but by repeating. A kind of message that keeps failing is left out, for ever longer pauses.
class TopicBackoff {
 public:
  [[nodiscard]] bool withholds(const std::string& kind) const { return until_.contains(kind); }
  // Ends the pauses that are over, and says whether there were any.
  bool release(Clock::time_point now);

  // Gives the pause, if this failure begins one.
  std::optional<std::chrono::seconds> note_failure(const std::string& kind, Clock::time_point now);
  void note_answer(const std::string& kind) { answered_.insert(kind); }
  // Resets the failures of the kinds that were answered. That waits for a whole round without a
  // failure, since a broker may take one topic and fail on the next.
  void all_went_well();

 private:
  std::map<std::string, int> failures_;
  std::map<std::string, Clock::time_point> until_;
  std::set<std::string> answered_;  // since the last failure
};

}  // namespace topowatch
