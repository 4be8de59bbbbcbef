#include "daemon/sinks/mqtt/withholding.hpp"

#include <doctest/doctest.h>

namespace topowatch {
namespace {

TEST_CASE("a kind that keeps failing is left out for ever longer, until it has gone well") {
  using namespace std::chrono_literals;
  const Clock::time_point now;
  Withholding withholding;
  const auto take_one_and_fail = [&] {
    withholding.note_answer("discovery");
    return withholding.note_failure("discovery", now).value_or(0s).count();
  };
  for (const int pause : {0, 0, 5}) CHECK(take_one_and_fail() == pause);
  withholding.all_went_well();
  CHECK_FALSE(withholding.release(now + 4s));
  CHECK(withholding.withholds("discovery"));
  CHECK_FALSE(withholding.withholds("states"));
  CHECK(withholding.release(now + 5s));
  CHECK_FALSE(withholding.withholds("discovery"));
  CHECK(take_one_and_fail() == 10);
  for (int i = 0; i < 100; ++i) take_one_and_fail();
  CHECK(take_one_and_fail() == 3600);
  withholding.note_answer("discovery");
  withholding.all_went_well();
  CHECK(take_one_and_fail() == 0);
}

}  // namespace
}  // namespace topowatch
