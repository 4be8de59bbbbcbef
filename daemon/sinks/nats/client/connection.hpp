#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/connections/connection_settings.hpp"

struct __natsConnection;
struct __natsSubscription;
struct __jsCtx;

namespace topowatch {

struct NatsMessage {
  std::string subject;
  std::string data;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string reply;  // where an answer is awaited

  [[nodiscard]] std::string header(std::string_view name) const;  // empty if there is none
};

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

  [[nodiscard]] bool is_open() const;
  void close();  // also ends the calls that are waiting
  [[nodiscard]] std::size_t largest_message() const;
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

  __natsConnection* connection_ = nullptr;
  __jsCtx* jetstream_ = nullptr;
  std::mutex mutex_;
  std::set<std::string> written_streams_;
};

class NatsInbox {
 public:
  NatsInbox(SharedConnection connection, const std::string& subjects);
  NatsInbox(const NatsInbox&) = delete;
  ~NatsInbox();

  // Nothing if none comes in time. Throws once the connection has ended.
  std::optional<NatsMessage> next(double seconds);

 private:
  SharedConnection connection_;
  __natsSubscription* subscription_ = nullptr;
};

}  // namespace topowatch
