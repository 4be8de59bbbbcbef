#include "daemon/site/running_source.hpp"

#include <doctest/doctest.h>

namespace topowatch {
namespace {

constexpr std::size_t kLargeBaseline = 600'000;

int saved_in_a_day(std::size_t site_sources) {
  BaselinePacer pacer(site_sources);
  int saved = 0;
  for (int minute = 0; minute < 24 * 60; ++minute) {
    saved += pacer.wants(kLargeBaseline, Clock::time_point(std::chrono::minutes(minute))) ? 1 : 0;
  }
  return saved;
}

TEST_CASE("routine baselines keep to the budgets of a source and of a site") {
  CHECK(saved_in_a_day(1) == 144);
  CHECK(saved_in_a_day(10'000) == 35);
}

TEST_CASE("the first baseline is saved at once, and so are the two that follow news") {
  BaselinePacer pacer(10'000);
  const Clock::time_point now;
  CHECK(pacer.wants(kLargeBaseline, now));
  CHECK_FALSE(pacer.wants(kLargeBaseline, now));
  pacer.note_news();
  CHECK(pacer.wants(kLargeBaseline, now));
  CHECK(pacer.wants(kLargeBaseline, now));
  CHECK_FALSE(pacer.wants(kLargeBaseline, now));
}

}  // namespace
}  // namespace topowatch
