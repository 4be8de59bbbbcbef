#pragma once

#include <curl/curl.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "base/clock.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {

struct NetworkError : std::runtime_error {
  NetworkError(int libav_code, const std::string& cause)
      : std::runtime_error(cause), code(libav_code) {}
  int code;  // libav's for the same failure, or 0 where it has none and the text says more
};

// Carries libcurl's requests on, and keeps their connections for the next. One thread at a time,
// except for wake(). Remove each request before it is freed.
class CurlLoop {
 public:
  CurlLoop();

  void add(CURL* request) { curl_multi_add_handle(handle(), request); }
  void remove(CURL* request) { curl_multi_remove_handle(handle(), request); }
  // Waits until there is work, a wake() or the end of `longest`. Then does that work, and reports
  // each request that has ended.
  void turn(Seconds longest, const std::function<void(CURL*, CURLcode)>& on_end);
  void wake() { curl_multi_wakeup(handle()); }

  [[nodiscard]] CURLM* handle() const { return multi_.get(); }

 private:
  std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> multi_{nullptr, curl_multi_cleanup};
};

// Sets the authority to trust and the client's certificate, where `tls` names them.
void use_certificates(CURL* request, const TlsOptions& tls);

// A request to a camera through libcurl, which unlike libav can verify every certificate and knows
// Digest with SHA-256. It uses the source's own proxy and no other.
class CameraRequest {
 public:
  CameraRequest(const SourceOptions& options, const std::string& url);
  CameraRequest(const CameraRequest&) = delete;
  CameraRequest& operator=(const CameraRequest&) = delete;
  ~CameraRequest();

  [[nodiscard]] CURL* handle() const { return easy_; }
  void require_success(CURLcode result) const;  // throws NetworkError

 private:
  CURL* easy_ = nullptr;
  bool proxied_;
  std::array<char, CURL_ERROR_SIZE> error_{};
};

// A connection to a camera, whose requests are carried out on the calling thread. Throws
// NetworkError.
class Transfer {
 public:
  // Every wait ends with AVERROR_EXIT once `interrupted` says so.
  Transfer(SourceOptions options, std::function<bool()> interrupted);
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;
  ~Transfer() { discard(); }

  // Ends the last request and prepares the next, whose further options the caller may set.
  CURL* prepare(const std::string& url);
  // Carries the request on until `enough` or its end. False if it has ended short of that.
  bool run_until(const std::function<bool()>& enough);
  [[nodiscard]] CURL* handle() const { return request_->handle(); }

 private:
  void discard();

  SourceOptions options_;
  std::function<bool()> interrupted_;
  CurlLoop loop_;
  std::unique_ptr<CameraRequest> request_;
  bool added_ = false;
  std::optional<CURLcode> result_;  // once the request has ended
};

// libav sends a camera's requests, password and all, to the proxy in `http_proxy`, and for some
// protocols has no option against it. It does so only if that begins with "http://", while libcurl
// and other programs take any case. So this respells it. Call it before any thread is started.
void hide_proxy_from_libav();

}  // namespace topowatch
