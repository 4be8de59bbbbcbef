#include "daemon/cluster/held_source.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/clock.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

constexpr auto kStall = 3s;
// For frames that waited in a queue, and for clocks that differ.
constexpr auto kSlack = 2s;
// After a stall or an outage, catching up with the camera takes about this long at most.
constexpr auto kCatchingUp = 10s;
// A change dated this soon after the source started here may have come during the take-over.
constexpr double kFirstFrameSeconds = 1;

}  // namespace

StallDetector::StallDetector()
    : thread_([this](const std::stop_token& stop) {
        while (pause_for(Seconds(1), stop)) {
          static_cast<void>(latest());
        }
      }) {}

UnseenSpan StallDetector::latest() {
  const std::lock_guard lock(mutex_);
  const WallTime now = wall_time();
  if (now - seen_ > kStall) latest_ = {seen_, now};
  seen_ = now;
  return latest_;
}

void HeldSource::annotate(const Event& event, const UnseenSpan& stall,
                          nlohmann::ordered_json& record) {
  record["worker"] = worker_;
  record["claim"] = claim_;
  if (std::holds_alternative<SourceLost>(event.what)) outage_ = {event.time, event.time};
  if (std::holds_alternative<SourceRestored>(event.what)) outage_.ended = event.time;
  // A recording's changes have the same ids on every worker, and need no comparing.
  if (const auto* changed = std::get_if<SceneChanged>(&event.what); changed && event.live) {
    record["changed_after"] = format_timestamp(changed_after(changed->change, event.time, stall));
  }
}

WallTime HeldSource::changed_after(const Change& change, WallTime reported,
                                   const UnseenSpan& stall) const {
  if (change.during_gap && change.seconds <= kFirstFrameSeconds) return inherited_;
  const auto taken = std::chrono::duration_cast<WallTime::duration>(
      Seconds(change.detected_seconds - change.seconds) + kSlack);
  WallTime after = reported - taken;
  if (after < stall.ended + kCatchingUp) after = std::min(after, stall.began - taken);
  if (change.during_gap && after < outage_.ended + kCatchingUp) {
    after = std::min(after, outage_.began - kCatchingUp);
  }
  return std::max(after, inherited_);
}

}  // namespace topowatch
