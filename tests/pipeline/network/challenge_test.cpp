#include "pipeline/network/challenge.hpp"

#include <doctest/doctest.h>

#include <string>
#include <vector>

namespace topowatch {
namespace {

// The example of RFC 7616, section 3.9.1.
std::string offer(const std::string& algorithm) {
  return "\r\nWWW-Authenticate: Digest realm=\"http-auth@example.org\", qop=\"auth, auth-int\", "
         "algorithm=" +
         algorithm + ", nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", opaque=\"FQhe\"";
}

std::string answer_to(const std::string& offers) {
  std::optional<Challenge> challenge = Challenge::chosen_in("RTSP/1.0 401 No" + offers + "\r\n");
  if (!challenge) return "none";
  return challenge->authorization({.username = "Mufasa", .password = "Circle of Life"}, "GET",
                                  "/dir/index.html",
                                  "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ");
}

std::string response_to(const std::string& offers) {
  const std::string answer = answer_to(offers), name = "response=\"";
  const std::size_t start = answer.find(name) + name.size();
  return answer.substr(start, answer.find('"', start) - start);
}

constexpr const char* kByMd5 = "8ca523f5e9506fed4657c9700eebdbec";

TEST_CASE("the last Digest that is offered is answered, as RFC 7616 shows") {
  const std::string basic = "\r\nwww-authenticate: Basic realm=\"a\"";
  CHECK(response_to(basic + offer("MD5")) == kByMd5);
  CHECK(response_to(offer("MD5") + offer("SHA-256")) ==
        "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1");
  CHECK(response_to(offer("SHA-256") + offer("MD5") + basic) == kByMd5);
  CHECK(answer_to(basic) == "Basic TXVmYXNhOkNpcmNsZSBvZiBMaWZl");
  CHECK(answer_to(offer("ROT13")) == "none");
  CHECK(answer_to("\r\nWWW-Authenticate:") == "none");
}

TEST_CASE("offers may share a header, and libav is kept from those that it would get wrong") {
  const std::string header = "\r\nWWW-Authenticate: ", basic = R"(Basic realm="a, Digest \" b")";
  const std::string digest = offer("md5").substr(header.size());
  const std::vector<std::string> orders{basic + ", " + digest, digest + "," + basic};
  for (const std::string& both : orders) {
    CHECK(response_to(header + both) == kByMd5);
  }
  CHECK(answer_to(header + "Negotiate abc==, " + basic).starts_with("Basic "));
  for (const std::string& known : {offer("MD5"), offer("SHA-256") + offer("MD5-sess"),
                                   header + basic, header + basic + offer("MD5"), std::string()}) {
    CHECK_FALSE(Challenge::misleads_libav(known));
  }
  for (const std::string& unknown : {offer("md5"), offer("MD5") + offer("SHA-256"),
                                     header + basic + ", Digest realm=a, nonce=b"}) {
    CHECK(Challenge::misleads_libav(unknown));
  }
}

}  // namespace
}  // namespace topowatch
