#pragma once

#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <thread>

#include "base/clock.hpp"
#include "base/threads.hpp"
#include "daemon/store/alerts/alert.hpp"
#include "pipeline/monitor/event.hpp"

namespace topowatch {

// A time in which a source was not seen.
struct UnseenSpan {
  WallTime began, ended;
};

// Notices when the whole process stood still, as a paused machine does.
class StallDetector {
 public:
  StallDetector();
  [[nodiscard]] UnseenSpan latest();

 private:
  std::mutex mutex_;
  WallTime seen_ = wall_time();
  UnseenSpan latest_;
  std::jthread thread_;
};

// A source that this worker runs under one claim. It adds the fields to the source's alerts by
// which those of two workers can be compared. One thread at a time.
class HeldSource {
 public:
  // `inherited` is when the baseline that it starts from was saved.
  HeldSource(std::string worker, std::uint64_t claim, WallTime inherited)
      : worker_(std::move(worker)), claim_(claim), inherited_(inherited) {}

  [[nodiscard]] std::uint64_t claim() const { return claim_; }
  void annotate(const Event& event, const UnseenSpan& stall, nlohmann::ordered_json& record);

 private:
  [[nodiscard]] WallTime changed_after(const Change& change, WallTime reported,
                                       const UnseenSpan& stall) const;

  std::string worker_;
  std::uint64_t claim_;
  WallTime inherited_;
  UnseenSpan outage_;
};

}  // namespace topowatch
