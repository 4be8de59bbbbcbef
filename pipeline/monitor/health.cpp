#include "pipeline/monitor/health.hpp"

#include <algorithm>
#include <cmath>

#include "base/secrets.hpp"

namespace topowatch {
namespace {

// Allows for a quiet camera that is judged on key frames alone. It also lets the reader's own
// time-out come first, whose message names the cause better.
constexpr double kGraceSeconds = 5;
// A stream that is joined between two key frames has no picture until the second.
constexpr double kJoiningSeconds = 60;
// A longer time between two checks means that the whole process stood still.
constexpr double kLongestTickSeconds = 2;
// A camera that drops again sooner has not come back, and its outage stays a single one.
constexpr double kProbationSeconds = 1;
// What is assumed of a folder until its uploads have shown their pace.
constexpr double kSlowestUploadSeconds = 1200;
constexpr double kLongestFrozenRetrySeconds = 600;

// A link flaps at its third brief outage within the window, and has settled once it has held for
// three times as long as those lay apart.
constexpr std::size_t kFlaps = 3;
constexpr double kBriefOutageSeconds = 60;
constexpr double kFlappingWindowSeconds = 600;
constexpr double kShortestSettlingSeconds = 30;

double seconds_since(Clock::time_point then) { return Seconds(Clock::now() - then).count(); }

std::string in_seconds(double seconds) { return std::to_string(std::llround(seconds)) + " s"; }

}  // namespace

void SourceHealth::note_connecting(bool endless) {
  endless_ = endless;
  connected_ = false;
  unjudged_seconds_ = passed_over_seconds_ = 0;
}

void SourceHealth::note_connected(bool endless) {
  note_connecting(endless);
  connected_ = true;
}

void SourceHealth::note_frame(std::optional<double> source_period) {
  last_frame_ = Clock::now();
  source_period_ = source_period;
}

void SourceHealth::note_passed_over() {
  passed_over_seconds_ = seconds_since(last_frame_);
  if (lost() && judged_since_) end_outage();
}

void SourceHealth::note_stillness(const Stillness& stillness) {
  const double limit = std::max(options_.frozen_seconds, kMissedPeriods * period_seconds());
  if (frozen() && stillness.moved) {
    end_outage();
  } else if (!outage_ && stillness.proves_freeze(limit)) {
    retry_frozen_at_ = Clock::now();
    begin_outage(true,
                 "the picture stands still; restart the camera, or whatever passes its stream on",
                 deadline_in(-stillness.seconds));
  }
}

void SourceHealth::note_failure(const std::string& reason) {
  connected_ = false;
  lose(reason);
}

void SourceHealth::lose(const std::string& reason) {
  failed_at_ = Clock::now();
  judged_since_.reset();
  begin_outage(false, scrub(reason), std::min(last_frame_, last_judged_));
}

void SourceHealth::note_judged(Clock::time_point read_at) {
  last_judged_ = Clock::now();
  unjudged_seconds_ = passed_over_seconds_ = 0;
  if (!lost() || read_at <= failed_at_) return;
  if (!judged_since_) judged_since_ = read_at;
  // A slow source's next picture is too long to wait for.
  const double proven = Seconds(read_at - *judged_since_).count();
  if (std::max(proven, period_seconds() / 2) >= kProbationSeconds || options_.source.watch) {
    end_outage();
  }
}

bool SourceHealth::check(bool samples_wait) {
  unjudged_seconds_ += std::min(seconds_since(checked_), kLongestTickSeconds);
  checked_ = Clock::now();
  if (!endless_) return false;
  follow_flapping();
  // A folder is never reconnected: it is polled anyway, and reopening it would read it all again.
  const bool curable = !options_.source.watch;
  const double patience = options_.source.timeout_seconds + kMissedPeriods * period_seconds() +
                          kGraceSeconds + (connected_ ? passed_over_seconds_ : kJoiningSeconds);
  // Between two attempts to connect, keep the reason that the last one gave.
  if (unjudged_seconds_ > patience && (connected_ || !lost())) {
    lose(cause_of_silence(samples_wait));
    unjudged_seconds_ = 0;
    return curable && !samples_wait;
  }
  if (!frozen() || !connected_ || checked_ < retry_frozen_at_) return false;
  retry_frozen_at_ = deadline_in(std::min(seconds_since(down_since_), kLongestFrozenRetrySeconds));
  return curable;
}

std::string SourceHealth::cause_of_silence(bool samples_wait) const {
  const std::string span = in_seconds(seconds_since(last_judged_));
  if (samples_wait) {
    return "no picture was judged for " + span + ", because the machine is overloaded";
  }
  if (!connected_) return "connecting has hung for " + span + "; check the name server or the disk";
  if (options_.source.watch) {
    return "no new picture has come into the folder for " + span + "; check what uploads them";
  }
  if (seconds_since(last_frame_) < seconds_since(last_judged_) / 2) {
    return "only damaged pictures came for " + span + "; check the network";
  }
  return "no picture came for " + span +
         ", or none that could be decoded; check the camera, and the machine's load";
}

void SourceHealth::begin_outage(bool is_frozen, const std::string& reason,
                                Clock::time_point since) {
  const std::optional<Outage> open = outage_;
  outage_ = {.frozen = is_frozen, .reason = reason, .noticed = open ? open->noticed : Clock::now()};
  if (!open) {
    brief_outages_.push_back(Clock::now());
    while (brief_outages_.size() > kFlaps ||
           seconds_since(brief_outages_.front()) > kFlappingWindowSeconds) {
      brief_outages_.pop_front();
    }
  }
  if (flapping_ || (open && open->frozen == is_frozen)) return;
  if (!open) down_since_ = since;
  flapping_ = !open && brief_outages_.size() == kFlaps;
  if (!flapping_) return report_outage();
  const std::string span = in_seconds(seconds_since(brief_outages_.front()));
  news_.emplace_back(SourceLost{.reason = "the link is flapping, with " + std::to_string(kFlaps) +
                                          " outages in " + span + "; the last: " + reason,
                                .flapping = true,
                                .silent_seconds = seconds_since(down_since_)});
}

void SourceHealth::report_outage() {
  if (frozen()) {
    news_.emplace_back(SourceFrozen{.still_seconds = seconds_since(down_since_)});
  } else if (outage_) {
    news_.emplace_back(
        SourceLost{.reason = outage_->reason, .silent_seconds = seconds_since(down_since_)});
  }
}

void SourceHealth::end_outage() {
  const bool brief = outage_ && seconds_since(outage_->noticed) <= kBriefOutageSeconds;
  if (!brief && !flapping_) brief_outages_.clear();
  outage_.reset();
  up_since_ = Clock::now();
  if (!flapping_) news_.emplace_back(SourceRestored{.outage_seconds = seconds_since(down_since_)});
}

// Flapping ends when the link has settled, or when it stays down, which is news too.
void SourceHealth::follow_flapping() {
  if (!flapping_) return;
  if (outage_) {
    if (seconds_since(outage_->noticed) <= kBriefOutageSeconds) return;
    report_outage();
  } else {
    const Seconds span = brief_outages_.back() - brief_outages_.front();
    const double spacing = span.count() / (kFlaps - 1.0);
    if (seconds_since(up_since_) < std::max(kShortestSettlingSeconds, 3 * spacing)) return;
    news_.emplace_back(SourceRestored{.outage_seconds = Seconds(up_since_ - down_since_).count(),
                                      .up_seconds = seconds_since(up_since_)});
  }
  flapping_ = false;
  brief_outages_.clear();
}

std::string SourceHealth::problem() const {
  if (outage_) return outage_->reason;
  return flapping_ ? "the link is flapping" : "";
}

double SourceHealth::period_seconds() const {
  const SourceOptions& source = options_.source;
  const double assumed = source.every.value_or(source.watch ? kSlowestUploadSeconds : 0);
  const double period = std::max(source_period_.value_or(assumed), source.every.value_or(0));
  const double rate = options_.detector.frames_per_second;
  if (rate <= 0) return period;
  // A folder's time may be counted in files, of which a low rate passes over several.
  const double files =
      source.watch && !source.every ? source.frames_per_second.value_or(1) / rate : 1;
  return std::max(period * std::max(files, 1.0), 1 / rate);
}

double SourceHealth::lateness_seconds() const {
  const double late =
      seconds_since(last_judged_) - period_seconds() - kGraceSeconds - passed_over_seconds_;
  return endless_ ? std::max(0.0, late) : 0;
}

}  // namespace topowatch
