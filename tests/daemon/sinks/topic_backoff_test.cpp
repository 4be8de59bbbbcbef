#include "daemon/sinks/mqtt/topics.hpp"

#include <doctest/doctest.h>

namespace topowatch {
namespace {

TEST_CASE("a kind that keeps failing is left out for ever longer, until it has gone well") {
  using namespace std::chrono_literals;
  const Clock::time_point now;
  TopicBackoff backoff;
  const auto take_one_and_fail = [&] {
    backoff.note_answer("discovery");
    return backoff.note_failure("discovery", now).value_or(0s).count();
  };
  for (const int pause : {0, 0, 5}) CHECK(take_one_and_fail() == pause);
  backoff.all_went_well();
  CHECK_FALSE(backoff.release(now + 4s));
  CHECK(backoff.withholds("discovery"));
  CHECK_FALSE(backoff.withholds("states"));
  CHECK(backoff.release(now + 5s));
  CHECK_FALSE(backoff.withholds("discovery"));
  CHECK(take_one_and_fail() == 10);
  for (int i = 0; i < 100; ++i) take_one_and_fail();
  CHECK(take_one_and_fail() == 3600);
  backoff.note_answer("discovery");
  backoff.all_went_well();
  CHECK(take_one_and_fail() == 0);
}

}  // namespace
}  // namespace topowatch
