#pragma once

#include <nats/nats.h>

#include <memory>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/guarded.hpp"
#include "config/connections/connection_settings.hpp"

namespace topowatch {

inline constexpr int kNatsTimeoutMilliseconds = 2000;

using NatsHeaders = std::vector<std::pair<std::string, std::string>>;

struct NatsMessage {
  std::string subject;
  std::string data;
  NatsHeaders headers;
  std::string reply;  // where an answer is awaited

  [[nodiscard]] std::string header(std::string_view name) const;  // empty if there is none
};

// To and from libnats's own message.
using RawMessage = std::unique_ptr<natsMsg, decltype(&natsMsg_Destroy)>;
RawMessage to_raw(const NatsMessage& message);
NatsMessage from_raw(const RawMessage& message);

// Unless all is well, throws std::runtime_error "cannot ACTION: CAUSE".
void require(natsStatus status, const std::string& action);

class NatsConnection;
using SharedConnection = std::shared_ptr<NatsConnection>;

// One connection to one of the servers. It never reconnects, so nothing that was given up for lost
// is sent late. Safe from any thread. Calls throw std::runtime_error.
class NatsConnection {
 public:
  static SharedConnection open(const NatsOptions& options, const std::string& client_name,
                               const std::stop_token& stop);
  NatsConnection(const NatsOptions& options, const std::string& client_name);
  NatsConnection(const NatsConnection&) = delete;
  ~NatsConnection();

  [[nodiscard]] bool is_open() const { return !natsConnection_IsClosed(connection_); }
  void close() { natsConnection_Close(connection_); }  // also ends the calls that are waiting
  [[nodiscard]] std::size_t largest_message() const {
    return natsConnection_GetMaxPayload(connection_);
  }
  // Empty unless the server is one of a cluster that is known to lose writes.
  [[nodiscard]] std::string server_warning() const;

  void publish(const NatsMessage& message);
  // Returns once the server has taken all that was published.
  void flush();
  // Nothing if no answer comes in time.
  std::optional<std::string> request(const NatsMessage& message, double seconds);

 private:
  friend class NatsInbox;
  friend class Stream;

  const NatsOptions options_;
  natsConnection* connection_ = nullptr;
  jsCtx* jetstream_ = nullptr;
  Guarded<std::set<std::string>> written_streams_;
};

class NatsInbox {
 public:
  NatsInbox(SharedConnection connection, const std::string& subjects);
  NatsInbox(const NatsInbox&) = delete;
  ~NatsInbox() { natsSubscription_Destroy(subscription_); }

  // Nothing if none comes in time. Throws once the connection has ended.
  std::optional<NatsMessage> next(double seconds);

 private:
  SharedConnection connection_;
  natsSubscription* subscription_ = nullptr;
};

}  // namespace topowatch
