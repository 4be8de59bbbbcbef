#include "pipeline/video/decoding_turn.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>

#include "base/clock.hpp"
#include "base/threads.hpp"

namespace topowatch {
namespace {

// Key frames that come together by chance are decoded sooner than this.
constexpr std::chrono::milliseconds kCrowdedWait{300};

// Readers in the line for each core: for a new frame, and more for each second of its age.
constexpr double kShortLine = 3, kLinePerSecond = 3;

struct Waiter {
  Clock::time_point due;
  std::condition_variable called;
  bool has_turn = false;
};

struct Turns {
  std::mutex mutex;
  const int cores = usable_cores();
  int free = cores;
  std::deque<Waiter*> waiters;
};

// Never destroyed: a reader that was left behind may outlive main().
Turns& decoding_turns() {
  static Turns& turns = *new Turns;
  return turns;
}

}  // namespace

DecodingTurn::DecodingTurn(Clock::time_point due) {
  Turns& turns = decoding_turns();
  std::unique_lock lock(turns.mutex);
  if (turns.free > 0) {
    --turns.free;
    return;
  }
  Waiter waiter{.due = due};
  turns.waiters.push_back(&waiter);
  waiter.called.wait(lock, [&] { return waiter.has_turn; });
}

DecodingTurn::~DecodingTurn() {
  Turns& turns = decoding_turns();
  const std::scoped_lock lock(turns.mutex);
  if (turns.waiters.empty()) {
    ++turns.free;
    return;
  }
  turns.waiters.front()->has_turn = true;
  turns.waiters.front()->called.notify_one();
  turns.waiters.pop_front();
}

bool DecodingTurn::is_near(Clock::time_point due) {
  Turns& turns = decoding_turns();
  const double longest = kShortLine + kLinePerSecond * Seconds(Clock::now() - due).count();
  const std::scoped_lock lock(turns.mutex);
  return static_cast<double>(turns.waiters.size()) < longest * turns.cores;
}

bool DecodingTurn::is_crowded() {
  Turns& turns = decoding_turns();
  const std::scoped_lock lock(turns.mutex);
  return !turns.waiters.empty() && Clock::now() - turns.waiters.front()->due > kCrowdedWait;
}

}  // namespace topowatch
