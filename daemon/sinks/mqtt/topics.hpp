#pragma once

#include <string>
#include <vector>

#include "daemon/alerts/alert.hpp"
#include "daemon/sinks/mqtt/mqtt_session.hpp"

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
  [[nodiscard]] MqttMessage alert(const Alert& alert) const;
  [[nodiscard]] MqttMessage picture(const std::string& source, std::string jpeg) const;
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

  // These clear what the broker retains: of a source, of its picture and of its controls.
  [[nodiscard]] std::vector<MqttMessage> removal(const std::string& source) const;
  [[nodiscard]] std::vector<MqttMessage> removal_of_picture(const std::string& source) const;
  [[nodiscard]] std::vector<MqttMessage> removal_of_controls(const std::string& source) const;

  [[nodiscard]] std::string topic(const std::string& source, const char* leaf) const;

 private:
  [[nodiscard]] std::string device(const std::string& source) const;
  [[nodiscard]] std::string config_topic(const std::string& source, const Entity& entity) const;
  [[nodiscard]] std::vector<MqttMessage> cleared(const std::string& source,
                                                 std::initializer_list<Entity> entities,
                                                 std::initializer_list<const char*> leaves) const;

  MqttOptions options_;
  std::string worker_;
};

}  // namespace topowatch
