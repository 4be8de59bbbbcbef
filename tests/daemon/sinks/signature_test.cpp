#include "daemon/sinks/webhook/payload.hpp"

#include <doctest/doctest.h>

#include "base/encoding.hpp"

namespace topowatch {

TEST_CASE("the signature is that of the Standard Webhooks test vector") {
  CHECK(webhook_signature({"whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"},
                          "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, R"({"test": 2432232314})") ==
        "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
}

TEST_CASE("base64 keeps every length and trailing zeros, padded or not") {
  for (std::string bytes; bytes.size() < 70; bytes += bytes.size() % 5 < 3 ? '\0' : '\xfb') {
    const std::string text = to_base64(bytes);
    CHECK(from_base64(text) == bytes);
    CHECK(from_base64(text.substr(0, text.find('='))) == bytes);
  }
  CHECK(to_base64_url("\xfb\xff") == "-_8=");
  CHECK_THROWS(from_base64("abcde"));
  CHECK_THROWS(from_base64("a*cd"));
}

}  // namespace topowatch
