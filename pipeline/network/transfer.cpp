#include "pipeline/network/transfer.hpp"

extern "C" {
#include <libavutil/error.h>
}

#include <cstdlib>
#include <mutex>
#include <new>
#include <string_view>
#include <utility>

#include "base/percent_encoding.hpp"

namespace topowatch {

namespace {

void start_libcurl() {
  static std::once_flag once;
  std::call_once(once, curl_global_init, CURL_GLOBAL_DEFAULT);
}

}  // namespace

CameraRequest::CameraRequest(const SourceOptions& options, const std::string& url)
    : proxied_(!options.proxy.empty()) {
  start_libcurl();
  easy_ = curl_easy_init();
  if (easy_ == nullptr) throw std::bad_alloc();
  curl_easy_setopt(easy_, CURLOPT_URL, percent_encode(url, "").c_str());
  curl_easy_setopt(easy_, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy_, CURLOPT_ERRORBUFFER, error_.data());
  curl_easy_setopt(easy_, CURLOPT_PROXY, options.proxy.c_str());
  curl_easy_setopt(easy_, CURLOPT_NOPROXY, "");
  curl_easy_setopt(easy_, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_1);
  curl_easy_setopt(easy_, CURLOPT_SSL_VERIFYPEER, options.tls ? 1L : 0L);
  curl_easy_setopt(easy_, CURLOPT_SSL_VERIFYHOST, options.tls ? 2L : 0L);
  if (!options.tls) {
    // Old cameras know nothing newer, and without verification there is no security to lose.
    curl_easy_setopt(easy_, CURLOPT_SSLVERSION, CURL_SSLVERSION_TLSv1_0);
    curl_easy_setopt(easy_, CURLOPT_SSL_CIPHER_LIST, "DEFAULT:@SECLEVEL=0");
    return;
  }
  if (!options.tls->ca_file.empty()) {
    curl_easy_setopt(easy_, CURLOPT_CAINFO, options.tls->ca_file.c_str());
    curl_easy_setopt(easy_, CURLOPT_CAPATH, nullptr);
  }
  if (!options.tls->cert_file.empty()) {
    curl_easy_setopt(easy_, CURLOPT_SSLCERT, options.tls->cert_file.c_str());
    curl_easy_setopt(easy_, CURLOPT_SSLKEY, options.tls->key_file.c_str());
  }
}

CameraRequest::~CameraRequest() { curl_easy_cleanup(easy_); }

void CameraRequest::require_success(CURLcode result) const {
  if (result == CURLE_OK) return;
  long status = 0;
  long system_error = 0;
  curl_easy_getinfo(easy_, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_getinfo(easy_, CURLINFO_OS_ERRNO, &system_error);
  const std::string cause = error_[0] != '\0' ? error_.data() : curl_easy_strerror(result);
  if (status == 401 || status == 403) throw NetworkError(AVERROR_HTTP_UNAUTHORIZED, cause);
  if (status == 404) throw NetworkError(AVERROR_HTTP_NOT_FOUND, cause);
  if (result == CURLE_OPERATION_TIMEDOUT) throw NetworkError(AVERROR(ETIMEDOUT), cause);
  if (result == CURLE_PEER_FAILED_VERIFICATION) {
    throw NetworkError(0, "its certificate is not trusted (" + cause +
                              "); check the host name, and name its authority in 'tls: {ca_file}'");
  }
  if (result == CURLE_COULDNT_CONNECT && proxied_) {
    throw NetworkError(0, "its proxy cannot be reached; check 'proxy'");
  }
  if (result == CURLE_COULDNT_CONNECT && system_error == ECONNREFUSED) {
    throw NetworkError(AVERROR(ECONNREFUSED), cause);
  }
  const bool unreachable = result == CURLE_COULDNT_CONNECT || result == CURLE_COULDNT_RESOLVE_HOST;
  throw NetworkError(unreachable ? AVERROR(EIO) : 0, cause);
}

Transfer::Transfer(SourceOptions options, std::function<bool()> interrupted)
    : options_(std::move(options)), interrupted_(std::move(interrupted)) {
  start_libcurl();
  multi_ = curl_multi_init();
  if (multi_ == nullptr) throw std::bad_alloc();
}

Transfer::~Transfer() {
  discard();
  curl_multi_cleanup(multi_);
}

void Transfer::discard() {
  if (added_) curl_multi_remove_handle(multi_, handle());
  request_.reset();
  added_ = ended_ = false;
}

CURL* Transfer::prepare(const std::string& url) {
  discard();
  request_ = std::make_unique<CameraRequest>(options_, url);
  return handle();
}

bool Transfer::run_until(const std::function<bool()>& enough) {
  constexpr int kPollMilliseconds = 100;
  if (!std::exchange(added_, true)) curl_multi_add_handle(multi_, handle());
  while (!ended_) {
    if (interrupted_()) throw NetworkError(AVERROR_EXIT, "interrupted");
    int count = 0;
    curl_multi_perform(multi_, &count);
    if (const CURLMsg* done = curl_multi_info_read(multi_, &count)) {
      ended_ = true;
      result_ = done->data.result;
    }
    if (enough()) return true;
    if (!ended_) curl_multi_poll(multi_, nullptr, 0, kPollMilliseconds, nullptr);
  }
  request_->require_success(result_);
  return false;
}

void hide_proxy_from_libav() {
  const char* proxy = std::getenv("http_proxy");
  if (proxy == nullptr || !std::string_view(proxy).starts_with("http://")) return;
  setenv("http_proxy", std::string(proxy).replace(0, 4, "HTTP").c_str(), 1);
}

}  // namespace topowatch
