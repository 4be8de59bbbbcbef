#include "daemon/sinks/delivery/http_client.hpp"

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>

#include "base/secrets.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

constexpr long kGone = 410;
constexpr curl_off_t kLongestRetryAfterSeconds = 3600;
constexpr std::chrono::years kUntilReloaded{10};
// ntfy allows an address 30 failed logins and then one a minute, which the owner's phone needs.
constexpr std::array<std::chrono::seconds, 5> kPausesAfterDenial{2s, 15s, 1min, 5min, 15min};
constexpr std::size_t kQuotedReplyBytes = 300;

struct ReplyStart {
  std::string& body;
  std::size_t most;
};

std::size_t keep_start(char* bytes, std::size_t size, std::size_t count, void* start) {
  const auto& [body, most] = *static_cast<ReplyStart*>(start);
  body.append(bytes, std::min(size * count, most - body.size()));
  return size * count;
}

// libcurl gives 0 both for a missing header and for one that asks for less than a second.
std::optional<std::chrono::seconds> retry_after_of(CURL* easy) {
  curl_header* header = nullptr;
  if (curl_easy_header(easy, "Retry-After", 0, CURLH_HEADER, -1, &header) != CURLHE_OK) return {};
  curl_off_t seconds = 0;
  curl_easy_getinfo(easy, CURLINFO_RETRY_AFTER, &seconds);
  return std::chrono::seconds(std::clamp<curl_off_t>(seconds, 0, kLongestRetryAfterSeconds));
}

// An error page may repeat the path that it was asked for.
std::string quote_of(std::string body, const std::string& url) {
  const std::string place = url.substr(0, url.find('?'));
  const std::string path =
      place.substr(std::min(place.find('/', place.find("//") + 2), place.size()));
  if (path.size() > 1) boost::replace_all(body, path, "/***");
  const std::string quote = one_line(scrub(body), kQuotedReplyBytes);
  return quote.empty() ? "" : ": " + quote;
}

}  // namespace

Keys with_endpoint_keys(Keys others) {
  others.insert(others.begin(), {"url", "headers", "tls", "timeout", "on_refusal"});
  return others;
}

HttpEndpoint read_endpoint(const Section& section, bool sets_aside) {
  HttpEndpoint endpoint{.sets_aside = sets_aside};
  const Setting url = section.require("url");
  endpoint.url = url.url();
  if ((!endpoint.url.starts_with("http://") && !endpoint.url.starts_with("https://")) ||
      has_control_character(endpoint.url) || endpoint.url.find(' ') != std::string::npos) {
    url.fail("must begin with http:// or https:// and hold no spaces");
  }
  if (const auto headers = section.find("headers")) {
    for (const auto& [name, value] : headers->entries()) {
      endpoint.headers.emplace_back(name, read_named_value(name, value));
      if (name.empty() || !made_of(name, "-_") ||
          has_control_character(endpoint.headers.back().second)) {
        value.fail("a header has a name of letters, digits and '-', and a value of one line");
      }
    }
  }
  if (const auto tls = read_tls(section)) {
    if (endpoint.url.starts_with("http://")) url.fail("must begin with https:// to go with 'tls'");
    endpoint.tls = *tls;
  }
  read_timeout(section, endpoint.timeout_seconds);
  if (const auto choice = section.find("on_refusal")) {
    endpoint.sets_aside = choice->choice({"wait", "set_aside"}) == 1;
  }
  return endpoint;
}

CurlList curl_list(const std::vector<std::string>& lines) {
  curl_slist* list = nullptr;
  for (const std::string& line : lines) list = curl_slist_append(list, line.c_str());
  return {list, curl_slist_free_all};
}

HttpReply HttpClient::post(const HttpHeaders& headers, const std::string& body,
                           const std::stop_token& stop) {
  const Handle transfer = new_transfer();
  curl_easy_setopt(transfer.get(), CURLOPT_POSTFIELDS, body.data());
  curl_easy_setopt(transfer.get(), CURLOPT_POSTFIELDSIZE, static_cast<long>(body.size()));
  return send(transfer, headers, stop);
}

HttpReply HttpClient::send(const Handle& transfer, const HttpHeaders& headers,
                           const std::stop_token& stop) {
  std::map<std::string, std::string> by_name;
  for (const HttpHeaders* given : {&headers, &std::as_const(endpoint_.headers)}) {
    for (const auto& [name, value] : *given)
      by_name[lower_case(name)].assign(name).append(": ").append(value);
  }
  std::vector<std::string> lines;
  lines.reserve(by_name.size());
  for (const auto& entry : by_name) lines.push_back(entry.second);
  const CurlList list = curl_list(lines);

  HttpReply reply;
  ReplyStart start{reply.body, endpoint_.kept_reply_bytes};
  curl_easy_setopt(transfer.get(), CURLOPT_HTTPHEADER, list.get());
  curl_easy_setopt(transfer.get(), CURLOPT_WRITEFUNCTION, keep_start);
  curl_easy_setopt(transfer.get(), CURLOPT_WRITEDATA, &start);
  const CURLcode result = perform(transfer.get(), stop);
  // A status counts as the answer, even if reading the body failed.
  curl_easy_getinfo(transfer.get(), CURLINFO_RESPONSE_CODE, &reply.status);
  if (reply.status < 200) fail(result);
  reply.retry_after = retry_after_of(transfer.get());
  return reply;
}

void HttpClient::require_taken(const HttpReply& reply) {
  const long status = reply.status;
  const bool denied = status == 401 || status == 403 || status == 404;
  const bool gone = status == kGone || (status == 404 && endpoint_.gone_at_404);
  if (status / 100 == 2) {
    denials_ = 0;
    return;
  }
  std::string answer = "the receiver answered " + std::to_string(status);
  if (status / 100 == 3) answer += ", and redirects are not followed";
  if (gone) answer += " (gone), so nothing is sent until a reload";
  answer += quote_of(reply.body, endpoint_.url);
  if (gone) throw RetryLater(answer, kUntilReloaded);
  const bool for_good = status == 400 || status == 413 || status == 422;
  if (for_good && endpoint_.sets_aside) throw Refused(answer);
  if (reply.retry_after) throw RetryLater(answer, *reply.retry_after);
  if (!denied) throw std::runtime_error(answer);
  throw RetryLater(
      answer, kPausesAfterDenial[std::min<std::size_t>(denials_++, kPausesAfterDenial.size() - 1)],
      true);
}

std::string HttpClient::check() {
  const Handle transfer = new_transfer();
  curl_easy_setopt(transfer.get(), CURLOPT_CONNECT_ONLY, 1L);
  if (const CURLcode result = perform(transfer.get(), {}); result != CURLE_OK) fail(result);
  return endpoint_.url.starts_with("https") ? "connected, and the certificate is good"
                                            : "connected, without TLS";
}

long HttpClient::exchange(const std::function<void(CURL*)>& prepare, const std::stop_token& stop,
                          std::string& problem) {
  const Handle transfer = new_transfer();
  prepare(transfer.get());
  const CURLcode result = perform(transfer.get(), stop);
  long status = 0;
  curl_easy_getinfo(transfer.get(), CURLINFO_RESPONSE_CODE, &status);
  if (result == CURLE_OK) return status;
  if (status == 0 || result == CURLE_OPERATION_TIMEDOUT) fail(result);
  problem = error_.front() ? error_.data() : curl_easy_strerror(result);
  return status;
}

HttpClient::Handle HttpClient::new_transfer() {
  Handle transfer(curl_easy_init(), curl_easy_cleanup);
  CURL* easy = transfer.get();
  if (!easy) throw std::runtime_error("libcurl cannot start a transfer");
  error_.front() = '\0';
  curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, error_.data());
  curl_easy_setopt(easy, CURLOPT_URL, endpoint_.url.c_str());
  curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "topowatch/" TOPOWATCH_VERSION);
  curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, static_cast<long>(endpoint_.timeout_seconds * 1000));
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);  // do not wait for a hung name lookup
  if (!endpoint_.uses_proxy) curl_easy_setopt(easy, CURLOPT_PROXY, "");
  use_certificates(easy, endpoint_.tls);
  return transfer;
}

// Unlike curl_easy_perform(), this ends at once on a stop.
CURLcode HttpClient::perform(CURL* easy, const std::stop_token& stop) {
  const std::stop_callback wake(stop, [this] { loop_.wake(); });
  std::optional<CURLcode> result;
  loop_.add(easy);
  while (!result && !stop.stop_requested())
    loop_.turn(1s, [&](CURL* /*request*/, CURLcode code) { result = code; });
  loop_.remove(easy);
  return result.value_or(CURLE_ABORTED_BY_CALLBACK);
}

void HttpClient::fail(CURLcode result) const {
  // libcurl's details of these two hold the time taken, so each would look like a new problem.
  if (result == CURLE_COULDNT_CONNECT) {
    throw std::runtime_error("cannot connect: is the receiver running, and the port right?");
  }
  if (result == CURLE_OPERATION_TIMEDOUT) throw std::runtime_error("no answer in time");
  throw std::runtime_error(error_.front() ? error_.data() : curl_easy_strerror(result));
}

}  // namespace topowatch
