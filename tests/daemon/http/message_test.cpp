#include "daemon/http/transport/message.hpp"

#include <doctest/doctest.h>

namespace topowatch::http {
namespace {

std::string ranged(const char* range) {
  Response part = in_range({.body = "0123456789"}, range);
  return std::to_string(part.status) + "|" + part.headers["Content-Range"] + "|" + part.body;
}

TEST_CASE("a byte range gives its part, and one that cannot be read gives the whole") {
  CHECK(ranged("bytes=0-1") == "206|bytes 0-1/10|01");
  CHECK(ranged("bytes=7-") == "206|bytes 7-9/10|789");
  CHECK(ranged("bytes=9-99") == "206|bytes 9-9/10|9");
  CHECK(ranged("bytes=-2") == "206|bytes 8-9/10|89");
  CHECK(ranged("bytes=-99") == "206|bytes 0-9/10|0123456789");
  CHECK(ranged("bytes=10-") == "416|bytes */10|");
  CHECK(ranged("bytes=-0") == "416|bytes */10|");
  for (const char* range : {"", "bytes=", "bytes=-", "bytes=5-2", "bytes=0-1,4-5", "bytes=x-3",
                            "lines=0-1", "bytes=99999999999999999999999-"}) {
    CHECK(ranged(range) == "200||0123456789");
  }
}

TEST_CASE("a query is decoded, and a '%' without two digits is refused") {
  CHECK(Fields("a=x+%2B%25%c3%bc", {"a"}).required("a") == "x +%\u00fc");
  for (const char* query : {"a=%", "a=%4", "a=%4g", "a=%%41", "a=%+1", "b=1"})
    CHECK_THROWS_AS(Fields(query, {"a"}), Refusal);
}

}  // namespace
}  // namespace topowatch::http
