#pragma once

#include <curl/curl.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "daemon/sinks/delivery/sink.hpp"
#include "pipeline/network/transfer.hpp"

namespace topowatch {

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

// The settings that all sinks over HTTP have.
struct HttpEndpoint {
  std::string url;
  HttpHeaders headers;  // each replaces the sink's own of that name
  TlsOptions tls;
  double timeout_seconds = 15;
  bool sets_aside = true;    // what is refused for good; otherwise it is tried for ever
  bool gone_at_404 = false;  // as at a 410
  bool uses_proxy = true;    // that of the environment, if one is set
  // Far more is kept than quoted, so that no secret is cut in two before it is recognised.
  std::size_t kept_reply_bytes = 8192;
  bool operator==(const HttpEndpoint&) const = default;
};

Keys with_endpoint_keys(Keys others);
HttpEndpoint read_endpoint(const Section& section, bool sets_aside = true);

using CurlList = std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)>;
CurlList curl_list(const std::vector<std::string>& lines);

struct HttpReply {
  long status = 0;
  std::string body;  // up to the endpoint's kept_reply_bytes
  std::optional<std::chrono::seconds> retry_after;
};

// A URL's path is often its secret, so no message from here holds it.
class HttpClient {
 public:
  explicit HttpClient(HttpEndpoint endpoint) : endpoint_(std::move(endpoint)) {}

  // Throws only if there is no answer.
  [[nodiscard]] HttpReply post(const HttpHeaders& headers, const std::string& body,
                               const std::stop_token& stop);
  [[nodiscard]] HttpReply get() { return send(new_transfer(), {}, {}); }
  // Unless the status is 2xx, throws what the follower is to do about it, quoting the reply.
  void require_taken(const HttpReply& reply);
  std::string check();  // as Sink::check()
  // A transfer in another protocol, which `prepare` sets up. Gives the server's last status, and in
  // `problem` what went wrong, if anything did. Throws only if there is no answer.
  long exchange(const std::function<void(CURL*)>& prepare, const std::stop_token& stop,
                std::string& problem);

 private:
  using Handle = std::unique_ptr<CURL, decltype(&curl_easy_cleanup)>;

  Handle new_transfer();
  HttpReply send(const Handle& transfer, const HttpHeaders& headers, const std::stop_token& stop);
  CURLcode perform(CURL* easy, const std::stop_token& stop);
  [[noreturn]] void fail(CURLcode result) const;

  HttpEndpoint endpoint_;
  int denials_ = 0;  // in a row
  std::array<char, CURL_ERROR_SIZE> error_{};
  CurlLoop loop_;
};

}  // namespace topowatch
