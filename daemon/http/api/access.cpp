#include "daemon/http/api/access.hpp"

#include <openssl/crypto.h>

#include <charconv>
#include <utility>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace topowatch::http {
namespace {

constexpr std::chrono::seconds kLoginLife = std::chrono::days(30);

std::uint64_t unix_seconds(WallTime time) { return std::chrono::system_clock::to_time_t(time); }

bool is_loopback(const std::string& host) {
  return host == "localhost" || is_loopback_address(host);
}

std::string_view without_scheme(std::string_view url) {
  const std::size_t mark = url.find("://");
  return mark == std::string_view::npos ? std::string_view() : url.substr(mark + 3);
}

// "[::1]:8765" gives "::1".
std::string without_port(std::string_view host) {
  if (host.starts_with('[')) return std::string(host.substr(1, host.find(']') - 1));
  return std::string(host.substr(0, host.find(':')));
}

// As a browser writes it: in lower case, and without the scheme's own port.
std::string origin_of(const std::string& url) {
  if (url.empty()) return {};
  std::string origin = lower_case(url.substr(0, url.find_first_of("/?#", url.find("://") + 3)));
  const std::string_view usual = origin.starts_with("https:") ? ":443" : ":80";
  if (origin.ends_with(usual)) origin.resize(origin.size() - usual.size());
  return origin;
}

bool same_in_constant_time(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

// Comparing digests hides the token's length as well as its letters.
bool matches_token(std::string_view offered, const std::string& token) {
  return !token.empty() && same_in_constant_time(sha256(offered), sha256(token));
}

std::string_view bearer_of(const Request& request) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view offered = request.header("authorization");
  return lower_case(offered.substr(0, kScheme.size())) == kScheme ? offered.substr(kScheme.size())
                                                                  : "";
}

// Browsers share cookies between the ports of a host, so each daemon's has a name of its own.
std::string cookie_name(const Request& request) {
  return "topowatch_" + short_digest(request.header("host")).substr(0, 8);
}

// Lax, so that an alert's link in a mail or a chat opens without a second login.
std::string cookie(const Request& request, const std::string& value, std::chrono::seconds life) {
  return cookie_name(request) + "=" + value + "; Max-Age=" + std::to_string(life.count()) +
         "; HttpOnly; SameSite=Lax" +
         (request.header("origin").starts_with("https:") ? "; Secure" : "");
}

}  // namespace

Access::Access(const HttpOptions& options, Logouts logouts)
    : token_(options.token),
      operator_token_(options.operator_token),
      public_origin_(origin_of(options.public_url)),
      loopback_(is_loopback(options.address)),
      logouts_(std::move(logouts)) {
  if (!loopback_ && token_.empty()) {
    throw std::invalid_argument("others can reach " + options.address + ", so set http.token");
  }
}

void Access::check_origin(const Request& request) const {
  const std::string host = lower_case(request.header("host"));
  // A foreign name that resolves to loopback is how a web page reaches a server without a token.
  if (loopback_ && !host.empty() && !is_loopback(without_port(host)) &&
      without_port(host) != without_port(without_scheme(public_origin_))) {
    throw Refusal(kForbidden, "foreign Host; behind a proxy, put its address in http.public_url");
  }
  const std::string origin = lower_case(request.header("origin"));
  if (!origin.empty() && origin != public_origin_ &&
      (host.empty() || without_scheme(origin) != host)) {
    throw Refusal(kForbidden, "foreign Origin; behind a proxy, put its address in http.public_url");
  }
}

bool Access::admits(const Request& request, WallTime now) const {
  return !has_token() || login_of(request, now) || is_token(bearer_of(request));
}

Acting Access::acting(const Request& request) const {
  if (operator_token_.empty()) return Acting::off;
  return matches_token(bearer_of(request), operator_token_) ? Acting::allowed : Acting::locked;
}

void Access::require_operator(const Request& request, WallTime now) const {
  const Acting granted = acting(request);
  if (granted == Acting::allowed) return;
  const bool reads = admits(request, now);
  if (reads && granted == Acting::off) {
    throw Refusal(kForbidden,
                  "actions are off; set http.operator_token and reload to turn them on");
  }
  throw Refusal(reads && has_token() ? kForbidden : kUnauthorized,
                "actions need http.operator_token, in the header 'Authorization: Bearer TOKEN'");
}

bool Access::is_token(std::string_view offered) const {
  return matches_token(offered, token_) || matches_token(offered, operator_token_);
}

// The random word makes each login's cookie its own, so that logging out ends no other.
std::string Access::login_cookie(const Request& request, WallTime now) const {
  const std::string login = std::to_string(unix_seconds(now + kLoginLife)) + "-" + random_word();
  return cookie(request, login + "." + sign(login), kLoginLife);
}

std::string Access::log_out(const Request& request, WallTime now) {
  if (const std::optional<Login> login = login_of(request, now)) {
    const std::lock_guard lock(logouts_mutex_);
    std::erase_if(logouts_.cookies,
                  [&](const auto& old) { return old.second < unix_seconds(now); });
    logouts_.cookies[login->signature] = login->expires;
    logouts_.save(logouts_.cookies);
  }
  return cookie(request, "", {});
}

std::string Access::sign(std::string_view login) const {
  return short_digest(hmac_sha256(token_, std::string("login until ").append(login)));
}

std::optional<Access::Login> Access::login_of(const Request& request, WallTime now) const {
  const std::string_view cookies = request.header("cookie");
  const std::string key = cookie_name(request) + "=";
  const std::size_t start = cookies.find(key);
  if (start == std::string_view::npos) return std::nullopt;
  std::string_view value = cookies.substr(start + key.size());
  value = value.substr(0, value.find_first_of(";,"));
  const std::string signed_part(value.substr(0, value.find('.')));
  Login login{.signature = sign(signed_part)};
  std::from_chars(value.data(), value.data() + value.size(), login.expires);
  const bool genuine = same_in_constant_time(value, signed_part + "." + login.signature);
  if (!genuine || login.expires <= unix_seconds(now)) return std::nullopt;
  const std::lock_guard lock(logouts_mutex_);
  return logouts_.cookies.contains(login.signature) ? std::nullopt : std::optional(login);
}

}  // namespace topowatch::http
