#include "daemon/sinks/nats/client/connection.hpp"

#include <openssl/ssl.h>

// Boost 1.74's Asio uses std::exchange without including its header.
#include <utility>
//
#include <array>
#include <boost/asio/ip/tcp.hpp>
#include <cstdio>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "base/threads.hpp"

namespace topowatch {
namespace {

std::string cause_of(natsStatus status) {
  if (status == NATS_TIMEOUT) return "no answer in time";
  if (status == NATS_NO_SERVER) return "no server answers";
  if (status == NATS_NO_RESPONDERS) return "JetStream is off, or has no leader";
  natsStatus last = NATS_OK;
  const char* text = nats_GetLastError(&last);
  const std::string detail = text && last == status ? text : natsStatus_GetText(status);
  // libnats begins with its own file and line: "(conn.c:123): ".
  const std::size_t place = detail.find("): ");
  return detail.starts_with('(') && place != std::string::npos ? detail.substr(place + 3) : detail;
}

}  // namespace

void require(natsStatus status, const std::string& action) {
  if (status != NATS_OK) throw std::runtime_error("cannot " + action + ": " + cause_of(status));
}

RawMessage to_raw(const NatsMessage& message) {
  natsMsg* made = nullptr;
  require(natsMsg_Create(&made, message.subject.c_str(), nullptr, message.data.data(),
                         static_cast<int>(message.data.size())),
          "make a message");
  RawMessage raw(made, natsMsg_Destroy);
  for (const auto& [name, value] : message.headers) {
    require(natsMsgHeader_Set(made, name.c_str(), value.c_str()), "make a message");
  }
  return raw;
}

NatsMessage from_raw(const RawMessage& message) {
  natsMsg* raw = message.get();
  NatsMessage copy{.subject = natsMsg_GetSubject(raw)};
  if (const int size = natsMsg_GetDataLength(raw)) copy.data.assign(natsMsg_GetData(raw), size);
  if (const char* reply = natsMsg_GetReply(raw)) copy.reply = reply;
  const char** names = nullptr;
  int count = 0;
  if (natsMsgHeader_Keys(raw, &names, &count) != NATS_OK) return copy;
  for (int i = 0; i < count; ++i) {
    const char* value = nullptr;
    if (natsMsgHeader_Get(raw, names[i], &value) == NATS_OK) {
      copy.headers.emplace_back(names[i], value);
    }
  }
  std::free(static_cast<void*>(names));
  return copy;
}

namespace {

using RawOptions = std::unique_ptr<natsOptions, decltype(&natsOptions_Destroy)>;

void set_login(natsOptions* raw, const NatsOptions& options) {
  const std::string action = "use the credentials for NATS";
  if (!options.username.empty()) {
    require(natsOptions_SetUserInfo(raw, options.username.c_str(), options.password.c_str()),
            action);
  }
  if (!options.token.empty()) require(natsOptions_SetToken(raw, options.token.c_str()), action);
  if (!options.credentials_file.empty()) {
    require(natsOptions_SetUserCredentialsFromFiles(raw, options.credentials_file.c_str(), nullptr),
            action);
  }
}

// libnats 3.4 fills its TLS context with the system's authorities, and offers no way to reach it.
// But OpenSSL shows each new context to whoever has registered extra data for them.
thread_local SSL_CTX* newest_tls_context = nullptr;

void watch_tls_contexts() {
  const auto note = [](void* context, void*, CRYPTO_EX_DATA*, int, long, void*) {
    newest_tls_context = static_cast<SSL_CTX*>(context);
  };
  [[maybe_unused]] static const int index =
      SSL_CTX_get_ex_new_index(0, nullptr, note, nullptr, nullptr);
  newest_tls_context = nullptr;
}

void set_tls(natsOptions* raw, const TlsOptions& tls) {
  const std::string action = "use the files named under 'tls'";
  watch_tls_contexts();
  require(natsOptions_SetSecure(raw, true), action);
  if (!tls.ca_file.empty()) {
    if (!newest_tls_context)
      throw std::runtime_error("this libnats cannot be made to trust only 'ca_file'");
    SSL_CTX_set_cert_store(newest_tls_context, X509_STORE_new());
    require(natsOptions_LoadCATrustedCertificates(raw, tls.ca_file.c_str()), action);
  }
  if (!tls.cert_file.empty()) {
    require(natsOptions_LoadCertificatesChain(raw, tls.cert_file.c_str(), tls.key_file.c_str()),
            action);
  }
}

RawOptions raw_options(const NatsOptions& options, const std::string& client_name) {
  const std::string action = "set up NATS";
  natsOptions* raw = nullptr;
  require(natsOptions_Create(&raw), action);
  RawOptions owner(raw, natsOptions_Destroy);
  std::vector<const char*> servers(options.servers.size());
  for (std::size_t i = 0; i < servers.size(); ++i) servers[i] = options.servers[i].c_str();
  require(natsOptions_SetServers(raw, servers.data(), static_cast<int>(servers.size())), action);
  natsOptions_SetName(raw, client_name.c_str());
  natsOptions_SetAllowReconnect(raw, false);
  natsOptions_SetSendAsap(raw, true);
  natsOptions_SetTimeout(raw, kNatsTimeoutMilliseconds);
  natsOptions_SetWriteDeadline(raw, 1000);
  // A machine that loses power closes no socket. This notices it in three to four seconds.
  natsOptions_SetPingInterval(raw, 1000);
  natsOptions_SetMaxPingsOut(raw, 3);
  // The library's own handler prints. What matters also fails the call that it concerns.
  natsOptions_SetErrorHandler(
      raw, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);
  set_login(raw, options);
  if (options.tls) set_tls(raw, *options.tls);
  return owner;
}

// libnats keeps the server's version to itself, but a server greets every client with it, before
// any TLS or login.
nlohmann::json greeting_of(const std::string& url) {
  const std::size_t host = url.find("//") + 2, port = url.rfind(':');
  std::string name = url.substr(host, port - host), line;
  std::erase_if(name, [](char letter) { return letter == '[' || letter == ']'; });
  boost::asio::ip::tcp::iostream server;
  server.expires_after(std::chrono::milliseconds(500));
  server.connect(name, url.substr(port + 1));
  std::getline(server, line);
  return nlohmann::json::parse(line.substr(std::min(line.find('{'), line.size())), nullptr, false);
}

}  // namespace

std::string NatsMessage::header(std::string_view name) const {
  for (const auto& [key, value] : headers) {
    if (key == name) return value;
  }
  return {};
}

SharedConnection NatsConnection::open(const NatsOptions& options, const std::string& client_name,
                                      const std::stop_token& stop) {
  const auto made = std::make_shared<SharedConnection>();
  run_abandonably([=] { *made = std::make_shared<NatsConnection>(options, client_name); },
                  deadline_in(60), stop);
  return *made;
}

NatsConnection::NatsConnection(const NatsOptions& options, const std::string& client_name)
    : options_(options) {
  require(natsConnection_Connect(&connection_, raw_options(options, client_name).get()),
          "connect to NATS");
  jsOptions settings;
  jsOptions_Init(&settings);
  settings.Wait = kNatsTimeoutMilliseconds;
  const natsStatus status = natsConnection_JetStream(&jetstream_, connection_, &settings);
  if (status != NATS_OK) natsConnection_Destroy(connection_);
  require(status, "set up JetStream");
}

NatsConnection::~NatsConnection() {
  jsCtx_Destroy(jetstream_);
  natsConnection_Destroy(connection_);
}

std::string NatsConnection::server_warning() const {
  std::array<char, 512> url{};
  natsConnection_GetConnectedUrl(connection_, url.data(), url.size());
  if (std::string_view(url.data()).find("//") == std::string_view::npos) return {};
  const nlohmann::json server = greeting_of(url.data());
  if (!server.contains("cluster") || !server.contains("version")) return {};
  const std::string version = server["version"].dump();
  std::array<int, 3> number{};
  std::sscanf(version.c_str(), "\"%9d.%9d.%9d", &number[0], &number[1], &number[2]);
  if (number >= std::array{2, 9, 21}) return {};
  return "nats-server " + version +
         " has no atomic compare-and-set on replicated streams, so an action can be lost and a "
         "source watched twice; upgrade the servers to 2.9.21 or later";
}

void NatsConnection::publish(const NatsMessage& message) {
  require(natsConnection_PublishMsg(connection_, to_raw(message).get()), "publish to NATS");
}

void NatsConnection::flush() {
  require(natsConnection_FlushTimeout(connection_, kNatsTimeoutMilliseconds), "publish to NATS");
  // A server reports a forbidden subject asynchronously, but always before it answers the flush.
  const char* problem = nullptr;
  if (natsConnection_GetLastError(connection_, &problem) == NATS_NOT_PERMITTED) {
    const std::string text = problem;
    close();
    throw std::runtime_error("NATS refused: " + text);
  }
}

std::optional<std::string> NatsConnection::request(const NatsMessage& message, double seconds) {
  natsMsg* answer = nullptr;
  const natsStatus status = natsConnection_RequestMsg(&answer, connection_, to_raw(message).get(),
                                                      static_cast<std::int64_t>(seconds * 1000));
  if (status == NATS_TIMEOUT || status == NATS_NO_RESPONDERS) return std::nullopt;
  require(status, "ask through NATS");
  return from_raw({answer, natsMsg_Destroy}).data;
}

NatsInbox::NatsInbox(SharedConnection connection, const std::string& subjects)
    : connection_(std::move(connection)) {
  require(natsConnection_SubscribeSync(&subscription_, connection_->connection_, subjects.c_str()),
          "subscribe to " + subjects);
}

std::optional<NatsMessage> NatsInbox::next(double seconds) {
  natsMsg* message = nullptr;
  const natsStatus status =
      natsSubscription_NextMsg(&message, subscription_, static_cast<std::int64_t>(seconds * 1000));
  if (status == NATS_TIMEOUT) return std::nullopt;
  require(status, "listen to NATS");
  return from_raw({message, natsMsg_Destroy});
}

}  // namespace topowatch
