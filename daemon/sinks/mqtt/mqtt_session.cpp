#include "daemon/sinks/mqtt/mqtt_session.hpp"

#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include <system_error>
#include <utility>

#include "base/threads.hpp"

namespace topowatch {
namespace {

constexpr int kKeepAliveSeconds = 30;
constexpr int kAtLeastOnce = 1;
constexpr int kFirstFailureReason = 0x80;
constexpr std::size_t kMostUnread = 1000;
constexpr int kLongestCommand = 64;

const char* c_str_or_null(const std::string& text) { return text.empty() ? nullptr : text.c_str(); }

}  // namespace

struct MqttSession::Client {
  explicit Client(const std::string& id) {
    static const int started = mosquitto_lib_init();
    handle = started == MOSQ_ERR_SUCCESS ? mosquitto_new(c_str_or_null(id), true, this) : nullptr;
    if (!handle) throw std::runtime_error("libmosquitto cannot start");
    mosquitto_connect_callback_set(handle, [](mosquitto*, void* self, int reason) {
      static_cast<Client*>(self)->login_reason = reason;
    });
    mosquitto_publish_v5_callback_set(
        handle, [](mosquitto*, void* self, int, int reason, const mosquitto_property*) {
          static_cast<Client*>(self)->request_reason = reason;
        });
    mosquitto_subscribe_callback_set(
        handle, [](mosquitto*, void* self, int, int count, const int* granted) {
          static_cast<Client*>(self)->request_reason = count > 0 ? granted[0] : kFirstFailureReason;
        });
    mosquitto_message_callback_set(handle, [](mosquitto*, void* self,
                                              const mosquitto_message* got) {
      std::vector<MqttMessage>& inbox = static_cast<Client*>(self)->unread;
      if (got->payloadlen == 0 || got->payloadlen > kLongestCommand || inbox.size() == kMostUnread)
        return;
      inbox.push_back({got->topic,
                       std::string(static_cast<const char*>(got->payload), got->payloadlen),
                       got->retain});
    });
    mosquitto_log_callback_set(handle, [](mosquitto*, void* self, int level, const char* line) {
      std::string& first = static_cast<Client*>(self)->first_error;
      if (level == MOSQ_LOG_ERR && first.empty()) first = line;
    });
  }
  Client(const Client&) = delete;
  ~Client() { mosquitto_destroy(handle); }

  void require(int code) const {
    if (code == MOSQ_ERR_SUCCESS) return;
    std::string problem =
        code == MOSQ_ERR_ERRNO ? std::generic_category().message(errno) : mosquitto_strerror(code);
    if (code == MOSQ_ERR_EAI) problem = "its name is unknown";
    if (!first_error.empty()) problem = first_error;
    if (problem.ends_with('.')) problem.pop_back();
    throw std::runtime_error(problem);
  }

  void use_tls(const TlsOptions& tls) const {
    if (tls.ca_file.empty()) require(mosquitto_int_option(handle, MOSQ_OPT_TLS_USE_OS_CERTS, 1));
    // libmosquitto requires authorities even when only a client certificate is set.
    const char* ca_folder = tls.ca_file.empty() ? "/etc/ssl/certs" : nullptr;
    const auto no_passphrase = [](char*, int, int, void*) { return 0; };
    if (mosquitto_tls_set(handle, c_str_or_null(tls.ca_file.native()), ca_folder,
                          c_str_or_null(tls.cert_file.native()),
                          c_str_or_null(tls.key_file.native()),
                          no_passphrase) != MOSQ_ERR_SUCCESS) {
      throw std::runtime_error("cannot read the files named under 'tls'");
    }
  }

  // In place of mosquitto_loop(), whose select() takes no socket above 1023.
  [[nodiscard]] int exchange(int milliseconds) const {
    pollfd socket{.fd = mosquitto_socket(handle), .events = POLLIN};
    if (mosquitto_want_write(handle)) socket.events |= POLLOUT;
    int code = MOSQ_ERR_SUCCESS;
    // Reading also drives a TLS handshake, whichever way that waits.
    if (poll(&socket, 1, milliseconds) > 0) code = mosquitto_loop_read(handle, 1);
    if (code == MOSQ_ERR_SUCCESS && mosquitto_want_write(handle)) {
      code = mosquitto_loop_write(handle, 1);
    }
    return code == MOSQ_ERR_SUCCESS ? mosquitto_loop_misc(handle) : code;
  }

  // Gives libmosquitto's code, which is a success only once `answer` is there.
  int wait_for(const std::optional<int>& answer, double seconds,
               const std::stop_token& stop) const {
    const Clock::time_point deadline = deadline_in(seconds);
    while (!answer) {
      if (stop.stop_requested() || Clock::now() > deadline) {
        throw std::runtime_error("no answer in time");
      }
      if (const int code = exchange(50); code != MOSQ_ERR_SUCCESS) return code;
    }
    return MOSQ_ERR_SUCCESS;
  }

  // Of what was just published or subscribed to: why the broker refuses it, or an empty text.
  std::string await_refusal(double seconds, const std::stop_token& stop) {
    request_reason.reset();
    require(wait_for(request_reason, seconds, stop));
    const int reason = request_reason.value();
    return reason < kFirstFailureReason ? "" : mosquitto_reason_string(reason);
  }

  mosquitto* handle = nullptr;
  std::optional<int> login_reason, request_reason;
  std::vector<MqttMessage> unread;
  std::string first_error;  // libmosquitto's codes do not say what is wrong with a certificate
};

MqttSession::MqttSession(const MqttOptions& options, const MqttMessage& will,
                         const std::stop_token& stop)
    : options_(options) {
  try {
    // Only MQTT 5 tells when an access list forbids a topic; 3.1.1 acknowledges and drops.
    if (!log_in(MQTT_PROTOCOL_V5, will, stop)) log_in(MQTT_PROTOCOL_V311, will, stop);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error("cannot connect to " + options.host + ":" +
                             std::to_string(options.port) + ": " + error.what());
  }
}

bool MqttSession::log_in(int protocol, const MqttMessage& will, const std::stop_token& stop) {
  client_ = std::make_shared<Client>(options_.client_id);
  mosquitto* handle = client_->handle;
  client_->require(mosquitto_int_option(handle, MOSQ_OPT_PROTOCOL_VERSION, protocol));
  client_->require(mosquitto_int_option(handle, MOSQ_OPT_TCP_NODELAY, 1));
  client_->require(mosquitto_username_pw_set(handle, c_str_or_null(options_.username),
                                             c_str_or_null(options_.password)));
  if (!will.topic.empty()) {
    client_->require(mosquitto_will_set(handle, will.topic.c_str(), will.payload.size(),
                                        will.payload.data(), kAtLeastOnce, will.retained));
  }
  if (options_.tls) client_->use_tls(*options_.tls);
  run_abandonably(
      [client = client_, host = options_.host, port = options_.port] {
        client->require(mosquitto_connect(client->handle, host.c_str(), port, kKeepAliveSeconds));
      },
      deadline_in(options_.timeout_seconds), stop);

  const int code = client_->wait_for(client_->login_reason, options_.timeout_seconds, stop);
  const std::optional<int> reason = client_->login_reason;
  if (reason == 0 && code == MOSQ_ERR_SUCCESS) return true;
  const bool newest = protocol == MQTT_PROTOCOL_V5;
  const bool hung_up = !reason && code == MOSQ_ERR_CONN_LOST;
  if (newest && (hung_up || reason == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION)) return false;
  if (hung_up) throw std::runtime_error("the broker hung up; does it want TLS, or a certificate?");
  if (reason.value_or(0) == 0) client_->require(code);
  throw std::runtime_error(std::string("the broker refused the login: ") +
                           (newest ? mosquitto_reason_string : mosquitto_connack_string)(*reason));
}

std::string MqttSession::publish(const MqttMessage& message, const std::stop_token& stop) {
  const int code =
      mosquitto_publish(client_->handle, nullptr, message.topic.c_str(), message.payload.size(),
                        message.payload.data(), kAtLeastOnce, message.retained);
  if (code == MOSQ_ERR_OVERSIZE_PACKET) return mosquitto_strerror(code);
  client_->require(code);
  return client_->await_refusal(options_.timeout_seconds, stop);
}

std::string MqttSession::subscribe(const std::string& topics, const std::stop_token& stop) {
  client_->require(mosquitto_subscribe(client_->handle, nullptr, topics.c_str(), kAtLeastOnce));
  return client_->await_refusal(options_.timeout_seconds, stop);
}

std::vector<MqttMessage> MqttSession::receive() {
  // Each exchange reads one packet.
  std::size_t before = 0;
  do {
    before = client_->unread.size();
    client_->require(client_->exchange(0));
  } while (client_->unread.size() > before);
  return std::exchange(client_->unread, {});
}

}  // namespace topowatch
