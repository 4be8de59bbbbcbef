#include "pipeline/video/decoding_turn.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <deque>
#include <thread>
#include <vector>

#include "base/threads.hpp"

namespace topowatch {
namespace {

TEST_CASE("no more frames are decoded at once than there are cores, and old ones go first") {
  const Clock::time_point now = Clock::now(), long_ago = now - std::chrono::minutes(1);
  std::atomic<int> served = 0;
  std::vector<std::jthread> readers;
  {
    std::deque<DecodingTurn> held;
    for (int core = 0; core < usable_cores(); ++core) held.emplace_back(now);
    CHECK(DecodingTurn::is_near(now));
    CHECK_FALSE(DecodingTurn::is_crowded());
    readers.resize(4 * static_cast<std::size_t>(usable_cores()));
    for (std::jthread& reader : readers) {
      reader = std::jthread([&] {
        const DecodingTurn turn(long_ago);
        ++served;
      });
    }
    while (DecodingTurn::is_near(Clock::now())) std::this_thread::yield();
    CHECK(DecodingTurn::is_near(long_ago));
    CHECK(DecodingTurn::is_crowded());
    CHECK(served == 0);
  }
  readers.clear();
  CHECK(served == 4 * usable_cores());
  CHECK_FALSE(DecodingTurn::is_crowded());
}

}  // namespace
}  // namespace topowatch
