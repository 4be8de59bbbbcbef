#include "base/timestamp.hpp"

#include <doctest/doctest.h>

using namespace topowatch;

TEST_CASE("a timestamp is read in any zone, to the millisecond") {
  const auto in_utc = [](const char* text) {
    return format_timestamp(parse_timestamp(text).value_or(WallTime{}));
  };
  CHECK(in_utc("2026-03-01T10:00:02.120Z") == "2026-03-01T10:00:02.120Z");
  CHECK(in_utc("2026-03-01 10:00:02,9999+01:30") == "2026-03-01T08:30:02.999Z");
  CHECK(in_utc("2026-03-01T10:00-0500") == "2026-03-01T15:00:00.000Z");
  CHECK(in_utc("2026-03-01+01") == "2026-02-28T23:00:00.000Z");
  for (const char* wrong : {"", "20260301", "2026-02-30", "2026-03-01T24:00", "2026-03-01T10",
                            "2026-03-01T10:00:61", "1969-12-31", "2026-03-01T10:00Zulu"}) {
    CAPTURE(wrong);
    CHECK_FALSE(parse_timestamp(wrong));
  }
}

TEST_CASE("instruments' times are read however they are punctuated") {
  for (const char* text : {"2026-03-01T10:00:02.5", "2026:03:01 10:00:02.50", "20260301100002.5",
                           "2026.03.0110:00:02.5", "20260301100002.5+0100"}) {
    CAPTURE(text);
    CHECK(parse_moment(text) == 1772359202.5);
  }
  CHECK_FALSE(parse_moment("2026-03-01"));
  CHECK_FALSE(parse_moment("0000:00:00 00:00:00"));
}
