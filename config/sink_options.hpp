#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "config/nats_options.hpp"
#include "config/tls_options.hpp"

namespace topowatch {

// An empty list lets everything pass.
struct SinkFilter {
  std::vector<std::string> sources;
  std::vector<std::string> types;
  std::vector<std::string> kinds;  // judges changes only; other types have no kind
  bool operator==(const SinkFilter&) const = default;
};

// Begins a secret whose key is given in base64. The key of any other secret is its text.
inline constexpr std::string_view kEncodedSecretPrefix = "whsec_";

struct WebhookOptions {
  std::string url;
  std::vector<std::string> secrets;  // one signature each, so that they can be rotated
  std::vector<std::pair<std::string, std::string>> headers;
  TlsOptions tls;
  double timeout_seconds = 15;
  bool operator==(const WebhookOptions&) const = default;
};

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
  double timeout_seconds = 10;
  bool operator==(const MqttOptions&) const = default;
};

struct ProgramOptions {
  std::vector<std::string> words;  // the program and its arguments
  std::vector<std::pair<std::string, std::string>> environment;
  std::filesystem::path folder;  // where it runs
  double timeout_seconds = 30;
  bool operator==(const ProgramOptions&) const = default;
};

struct NatsSinkOptions {
  NatsOptions nats;
  bool jetstream = true;  // false: plain messages, which reach only those who listen just then
  bool operator==(const NatsSinkOptions&) const = default;
};

struct SinkOptions {
  std::string name;  // unique; its place in the log is kept under this name
  SinkFilter filter;
  int max_attempts = 0;  // after which one alert is passed over; 0: never
  std::variant<WebhookOptions, MqttOptions, ProgramOptions, NatsSinkOptions> destination;
  bool operator==(const SinkOptions&) const = default;
};

}  // namespace topowatch
