#include "pipeline/network/transfer.hpp"

extern "C" {
#include <libavutil/error.h>
}

#include <cmath>
#include <cstdlib>
#include <mutex>
#include <new>
#include <string_view>
#include <utility>

#include "base/encoding.hpp"

namespace topowatch {

namespace {

void start_libcurl() {
  static std::once_flag once;
  std::call_once(once, curl_global_init, CURL_GLOBAL_DEFAULT);
}

// MediaInput has plain words for libav's codes, so a failure reads the same with either library.
int libav_code_for(CURLcode result) {
  switch (result) {
    case CURLE_COULDNT_CONNECT:
    case CURLE_COULDNT_RESOLVE_HOST:
      return AVERROR(EIO);
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
      return AVERROR(ECONNRESET);
    case CURLE_UNSUPPORTED_PROTOCOL:
    case CURLE_WEIRD_SERVER_REPLY:
      return AVERROR_INVALIDDATA;
    default:
      return 0;
  }
}

}  // namespace

CurlLoop::CurlLoop() {
  start_libcurl();
  multi_.reset(curl_multi_init());
  if (!multi_) throw std::bad_alloc();
}

void CurlLoop::turn(Seconds longest, const std::function<void(CURL*, CURLcode)>& on_end) {
  curl_multi_poll(handle(), nullptr, 0, static_cast<int>(std::ceil(1000 * longest.count())),
                  nullptr);
  int count = 0;
  curl_multi_perform(handle(), &count);
  while (const CURLMsg* message = curl_multi_info_read(handle(), &count)) {
    on_end(message->easy_handle, message->data.result);
  }
}

void use_certificates(CURL* request, const TlsOptions& tls) {
  if (!tls.ca_file.empty()) {
    curl_easy_setopt(request, CURLOPT_CAINFO, tls.ca_file.c_str());
    curl_easy_setopt(request, CURLOPT_CAPATH, nullptr);
  }
  if (!tls.cert_file.empty()) {
    curl_easy_setopt(request, CURLOPT_SSLCERT, tls.cert_file.c_str());
    curl_easy_setopt(request, CURLOPT_SSLKEY, tls.key_file.c_str());
  }
}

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
  if (options.tls) {
    use_certificates(easy_, *options.tls);
  } else {
    // Old cameras know nothing newer, and without verification there is no security to lose.
    curl_easy_setopt(easy_, CURLOPT_SSLVERSION, CURL_SSLVERSION_TLSv1_0);
    curl_easy_setopt(easy_, CURLOPT_SSL_CIPHER_LIST, "DEFAULT:@SECLEVEL=0");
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
  if (status >= 400) {
    throw NetworkError(0, "the camera answers with the error " + std::to_string(status) +
                              "; check the URL, and restart the camera if that goes on");
  }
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
  if (result == CURLE_SSL_CONNECT_ERROR) {
    throw NetworkError(0, "no encrypted connection could be made; check the URL's scheme and port");
  }
  const int code = libav_code_for(result);
  throw NetworkError(code, code != 0 ? cause : "cannot be read (" + cause + "); check its URL");
}

Transfer::Transfer(SourceOptions options, std::function<bool()> interrupted)
    : options_(std::move(options)), interrupted_(std::move(interrupted)) {}

void Transfer::discard() {
  if (std::exchange(added_, false)) loop_.remove(handle());
  request_.reset();
  result_.reset();
}

CURL* Transfer::prepare(const std::string& url) {
  discard();
  request_ = std::make_unique<CameraRequest>(options_, url);
  return handle();
}

bool Transfer::run_until(const std::function<bool()>& enough) {
  constexpr Seconds kBetweenChecks{0.1};
  if (!std::exchange(added_, true)) loop_.add(handle());
  while (!result_) {
    if (interrupted_()) throw NetworkError(AVERROR_EXIT, "interrupted");
    loop_.turn(kBetweenChecks, [this](CURL* /*request*/, CURLcode result) { result_ = result; });
    if (enough()) return true;
  }
  request_->require_success(*result_);
  return false;
}

void hide_proxy_from_libav() {
  const char* proxy = std::getenv("http_proxy");
  if (proxy == nullptr || !std::string_view(proxy).starts_with("http://")) return;
  setenv("http_proxy", std::string(proxy).replace(0, 4, "HTTP").c_str(), 1);
}

}  // namespace topowatch
