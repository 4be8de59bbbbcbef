#pragma once

#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "base/tls_options.hpp"

namespace topowatch {

struct MqttOptions {
  std::string host;
  int port = 1883;
  std::string username;
  std::string password;
  std::optional<TlsOptions> tls;
  std::string topic = "topowatch";
  std::string client_id;                           // empty: one that is the same at each start
  std::string discovery_prefix = "homeassistant";  // empty: no discovery
  bool pictures = true;
  bool controls = false;  // whoever may publish on the broker can then accept a view, and snooze
  double snooze_seconds = 3600;
  double timeout_seconds = 10;
  bool operator==(const MqttOptions&) const = default;
};

struct MqttMessage {
  std::string topic;
  std::string payload;
  bool retained = false;
  bool operator==(const MqttMessage&) const = default;
};

// One connection to a broker, driven by the calling thread. It never reconnects, so libmosquitto
// holds no queue of its own: after any exception, drop it. Calls throw std::runtime_error.
// It hangs up without a goodbye, so that the broker publishes the will, as it does after a crash.
class MqttSession {
 public:
  // Returns once logged in, with MQTT 5 if the broker speaks it. A will needs a topic.
  MqttSession(const MqttOptions& options, const MqttMessage& will, const std::stop_token& stop);

  // With QoS 1. Gives the broker's reason for refusing it, or an empty text once it is taken.
  [[nodiscard]] std::string publish(const MqttMessage& message, const std::stop_token& stop);
  // Gives a refusal as publish() does.
  [[nodiscard]] std::string subscribe(const std::string& topics, const std::stop_token& stop);
  // Answers and sends keep-alives, and gives the messages that have come. It does not wait.
  [[nodiscard]] std::vector<MqttMessage> receive();

 private:
  struct Client;  // shared with the thread that connects, which may have to be abandoned
  bool log_in(int protocol, const MqttMessage& will, const std::stop_token& stop);

  MqttOptions options_;
  std::shared_ptr<Client> client_;
};

}  // namespace topowatch
