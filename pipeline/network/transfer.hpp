#pragma once

#include <curl/curl.h>

#include <array>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>

#include "pipeline/source/address.hpp"

namespace topowatch {

struct NetworkError : std::runtime_error {
  NetworkError(int libav_code, const std::string& cause)
      : std::runtime_error(cause), code(libav_code) {}
  int code;  // libav's for the same failure, or 0 where it has none and the text says more
};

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
  ~Transfer();

  // Ends the last request and prepares the next, whose further options the caller may set.
  CURL* prepare(const std::string& url);
  // Carries the request on until `enough` or its end. False if it has ended short of that.
  bool run_until(const std::function<bool()>& enough);
  [[nodiscard]] CURL* handle() const { return request_->handle(); }

 private:
  void discard();

  SourceOptions options_;
  std::function<bool()> interrupted_;
  CURLM* multi_;
  std::unique_ptr<CameraRequest> request_;
  bool added_ = false, ended_ = false;
  CURLcode result_ = CURLE_OK;
};

// libav sends a camera's requests, password and all, to the proxy in `http_proxy`, and for some
// protocols has no option against it. It does so only if that begins with "http://", while libcurl
// and other programs take any case. So this respells it. Call it before any thread is started.
void hide_proxy_from_libav();

}  // namespace topowatch
