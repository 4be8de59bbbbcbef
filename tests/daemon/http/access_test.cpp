#include "daemon/http/api/access.hpp"

#include <doctest/doctest.h>

namespace topowatch::http {
namespace {

TEST_CASE("a login lasts 30 days, and ends when the token changes") {
  const Access access({.token = "the first long token"});
  const WallTime now = std::chrono::sys_days(std::chrono::year(2027) / 1 / 1);
  Request request{.headers = {{"host", "localhost:8765"}}};
  const std::string cookie = access.login_cookie(request, now);
  CHECK(!access.admits(request, now));

  request.headers["cookie"] = "other=1; " + cookie.substr(0, cookie.find(';')) + "; more=2";
  CHECK(access.admits(request, now + std::chrono::days(29)));
  CHECK(!access.admits(request, now + std::chrono::days(31)));
  CHECK(!Access({.token = "the second long token"}).admits(request, now));

  std::string& sent = request.headers["cookie"];
  sent.insert(sent.find('.'), "0");  // a later end under the old signature
  CHECK(!access.admits(request, now));
}

TEST_CASE("logging out ends that login alone, and is remembered until it would have expired") {
  const HttpOptions options{.token = "a token that is long"};
  const WallTime now = std::chrono::sys_days(std::chrono::year(2027) / 1 / 1);
  SavedNumbers saved;
  Access access(options, {.save = [&](const SavedNumbers& cookies) { saved = cookies; }});
  const auto log_in = [&](WallTime time) {
    return Request{.headers = {{"cookie", access.login_cookie({}, time)}}};
  };
  const Request first = log_in(now), second = log_in(now);
  CHECK(access.log_out(first, now).find("Max-Age=0") != std::string::npos);
  CHECK(!access.admits(first, now));
  CHECK(access.admits(second, now));
  CHECK(!Access(options, {.cookies = saved}).admits(first, now));

  const WallTime later = now + std::chrono::days(31);
  static_cast<void>(access.log_out(log_in(later), later));
  CHECK(saved.size() == 1);
}

TEST_CASE("beyond loopback a token is required, and then any name of the machine will do") {
  CHECK_THROWS_AS(Access({.address = "0.0.0.0"}), std::invalid_argument);
  CHECK_THROWS_AS(Access({.address = "::"}), std::invalid_argument);
  const Access access({.address = "0.0.0.0", .token = "a token that is long"});
  Request request{.headers = {{"host", "nvr.example:8765"}, {"origin", "http://nvr.example:8765"}}};
  CHECK_NOTHROW(access.check_origin(request));
  request.headers["origin"] = "http://other.example:8765";
  CHECK_THROWS_AS(access.check_origin(request), Refusal);
}

}  // namespace
}  // namespace topowatch::http
