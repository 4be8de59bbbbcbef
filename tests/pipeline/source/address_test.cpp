#include "pipeline/source/address.hpp"

#include <doctest/doctest.h>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

TEST_CASE("a login is found in a URL, escaped or not, and is never shown") {
  for (const char* login : {"u:a#b@c%d:e", "u:a%23b%40c%25d:e"}) {
    const Address address = parse_address({.url = std::string("RTSP://") + login + "@cam:554/a"});
    CHECK(address.target == "rtsp://u:a%23b%40c%25d:e@cam:554/a");
    CHECK(address.shown == "rtsp://cam:554/a");
  }
  CHECK(parse_address({.url = "http://u:p/w?x@[::1]/a"}).target == "http://u:p%2Fw%3Fx@[::1]/a");
  CHECK(parse_address({.url = "http://[::1]:80/a@2x"}).target == "http://[::1]:80/a@2x");
}

TEST_CASE("a URL holds a login whatever its password holds") {
  for (const char* url : {"rtsp://u@cam", "rtsp://u:p@cam/a", "http://u:p/w@cam:80/a"})
    CHECK(holds_login(url));
  for (const char* url : {"rtsp://cam", "http://cam:80/a@2x", "a@b.mp4", "file:///a@b.mp4"})
    CHECK_FALSE(holds_login(url));
}

TEST_CASE("a login given apart is taken literally, and goes before the URL's") {
  CHECK(parse_address({.url = "rtsp://u:old@cam/a", .password = "%41 +"}).target ==
        "rtsp://u:%2541%20%2B@cam/a");
}

TEST_CASE("logins in a query or a path are not shown") {
  CHECK(parse_address({.url = "http://cam/video?pwd=x"}).shown == "http://cam/video");
  CHECK(parse_address({.url = "rtsp://cam/user=a&password=x.sdp"}).shown == "rtsp://cam");
}

TEST_CASE("what libav would mangle or should not open is refused") {
  CHECK_THROWS_AS(parse_address({.url = "rtsp://cam", .password = std::string(50, '#')}),
                  InputError);
  CHECK_THROWS_AS(parse_address({.url = "rtsp://cam", .username = "a:b"}), InputError);
  CHECK_THROWS_AS(parse_address({.url = "crypto+file:///a.mp4"}), InputError);
}

TEST_CASE("anything else is a path") {
  CHECK(parse_address({.url = "concat:a.ts|b.ts"}).kind == AddressKind::path);
  CHECK(parse_address({.url = "file:///a%20b.mp4"}).target == "/a b.mp4");
  CHECK(parse_address({.url = "/dev/video77"}).kind == AddressKind::device);
}

}  // namespace
}  // namespace topowatch
