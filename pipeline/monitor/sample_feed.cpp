#include "pipeline/monitor/sample_feed.hpp"

#include <algorithm>
#include <iterator>
#include <limits>
#include <utility>

#include "pipeline/replay/clip.hpp"

namespace topowatch {
namespace {

// An object is dated about 20 s after it came, and its clip begins some seconds before that.
constexpr double kRingSeconds = 32;
// From the replay of a stretch to its alert: for a sign of a change that has only just been seen,
// and for one that has already lasted, which is far likelier to be reported.
constexpr double kSignKeptSeconds = 70, kLastingKeptSeconds = 130;
// When many cameras change at once, their turns come late. After this wait, a change is confirmed
// and dated on key frames alone, so that alerts are late by a few key frames however many cameras
// there are.
constexpr Seconds kLongestUnhurriedWait{1};
// A detector keeps its pictures for half a minute, so it can no longer date an object in an earlier
// gap that is longer than this.
constexpr double kLongestOldGapSeconds = 13;
// Across such gaps, a new patch is followed until a detector can have made up its mind.
constexpr double kUsualObjectHold = 60, kFollowedHolds = 1.15;
constexpr double kLivePictureSeconds = 0.2;
constexpr std::int64_t kAnyFrame = std::numeric_limits<std::int64_t>::max();

}  // namespace

SampleFeed::SampleFeed(const MonitorOptions& options)
    : options_(options),
      ring_(kRingSeconds + options.detector.hold_seconds.value_or(0)),
      replayer_(ring_, options.detector.frames_per_second) {}

void SampleFeed::load(QueuedSample item, Seconds waited) {
  std::ranges::move(std::exchange(item.packets, {}), std::back_inserter(packets_));
  after_gap_ |= item.after_gap;
  if (!item.packets_only) item_ = std::move(item);
  waited_ = waited;
}

bool SampleFeed::hurried() const { return waited_ > kLongestUnhurriedWait; }

bool SampleFeed::keys_are_rare() const { return ring_.key_seconds() > kBriefGapSeconds; }

// However late its turn, a suspicion cannot wait for several rare key frames.
bool SampleFeed::follows() const {
  if (!hurried()) return suspicious_ || looking_ || given_.seconds < follow_until_;
  return suspicious_ && keys_are_rare();
}

bool SampleFeed::wants_packets(bool viewed) const {
  return looking_ || follows() || (viewed && !hurried());
}

// Another look before the next of some rare key frames would have to decode everything again.
void SampleFeed::rest() {
  if (!keys_are_rare() || !replayer_.is_in_newest_group()) replayer_.rest();
}

std::optional<QueuedSample> SampleFeed::next(bool suspicious) {
  suspicious_ = suspicious;
  while (true) {
    if (passing_over_ && !after_gap_ && follows()) {
      if (std::optional<QueuedSample> followed = follow(kAnyFrame)) return followed;
      looking_ = false;
    }
    if (packets_.empty()) break;
    passing_over_ = packets_.front().passed_over;
    looking_ = passing_over_ && (looking_ || packets_.front().telling);
    ring_.add(std::move(packets_.front()));
    packets_.pop_front();
  }
  if (!item_) return std::nullopt;
  if (!std::exchange(placed_, true)) place_item();
  if (fills_gap_) {
    if (std::optional<QueuedSample> followed = follow(item_->sample.frame)) return followed;
  }
  QueuedSample item = std::move(*item_);
  item_.reset();
  placed_ = false;
  item.after_gap = std::exchange(after_gap_, false);
  // A reader that has caught up with frames that it had passed over gives them a second time.
  if (item.sample.frame <= given_.frame && !item.after_gap) return std::nullopt;
  return give(std::move(item));
}

void SampleFeed::place_item() {
  const QueuedSample& item = item_.value();
  ring_.place(item.packet, {item.sample.frame, item.sample.seconds});
  const bool after_rare_gap =
      keys_are_rare() && item.sample.seconds - key_.seconds > kBriefGapSeconds;
  fills_gap_ =
      after_rare_gap && key_frames_.shows_new_patch(item.sample) && !after_gap_ && !hurried();
  if (fills_gap_ && ring_.key_seconds() > kLongestOldGapSeconds) {
    follow_until_ =
        key_.seconds + kFollowedHolds * options_.detector.hold_seconds.value_or(kUsualObjectHold);
    unseen_from_ = earlier_key_frame_ + 1;
  }
  earlier_key_frame_ = std::exchange(key_, {item.sample.frame, item.sample.seconds}).frame;
}

std::optional<QueuedSample> SampleFeed::follow(std::int64_t before) {
  if (!replayer_.advance(given_.frame, before)) return std::nullopt;
  QueuedSample item{.sample = replayer_.sample(options_.detector.longest_side),
                    .live = live_,
                    .queued_at = Clock::now()};
  if (options_.pictures && item.sample.seconds - preview_seconds_ >= kPreviewSeconds) {
    item.preview = std::make_shared<const Picture>(replayer_.preview(kPreviewSide));
  }
  return give(std::move(item));
}

QueuedSample SampleFeed::give(QueuedSample item) {
  Sample& sample = item.sample;
  sample.frame = std::max(sample.frame, given_.frame);
  sample.seconds = std::max(sample.seconds, given_.seconds);
  given_ = {sample.frame, sample.seconds};
  if (item.preview) preview_seconds_ = sample.seconds;
  live_ = item.live;
  return item;
}

std::vector<Sample> SampleFeed::replay(std::int64_t after, std::int64_t before) {
  const bool recent = before == given_.frame;
  if (options_.clips && !(recent && suspicious_)) {
    const double hold = options_.detector.hold_seconds.value_or(0);
    ring_.keep(after, before, hold + (recent ? kSignKeptSeconds : kLastingKeptSeconds));
  }
  std::vector<Sample> samples;
  if (recent ? hurried() : ring_.key_seconds() > kLongestOldGapSeconds) return samples;
  while (const std::optional<Moment> moment = replayer_.advance(after, before)) {
    after = moment->frame;
    samples.push_back(replayer_.sample(options_.detector.longest_side));
    samples.back().seconds = std::min(moment->seconds, given_.seconds);
  }
  return samples;
}

std::shared_ptr<const Picture> SampleFeed::live_picture() {
  std::shared_ptr<const Picture> picture;
  while (options_.pictures && passing_over_ && !hurried() && !suspicious_) {
    const auto moment = replayer_.advance(std::max(given_.frame, viewed_.frame), kAnyFrame);
    if (!moment) break;
    viewed_.frame = moment->frame;
    if (moment->seconds - viewed_.seconds < kLivePictureSeconds) continue;
    viewed_.seconds = moment->seconds;
    picture = std::make_shared<const Picture>(replayer_.preview(kPreviewSide));
  }
  return picture;
}

// A thing that was followed from a key frame on came in the gap before, which a detector may have
// forgotten by the time that it dates the thing.
void SampleFeed::widen_date(Change& change) const {
  if (change.kind == ChangeKind::object && change.seconds <= follow_until_) {
    change.interval.first = std::min(change.interval.first, unseen_from_);
  }
}

std::function<std::string()> SampleFeed::clip(const Change& change) const {
  if (!options_.clips) return {};
  std::vector<Packet> packets = ring_.around({change.frame, change.seconds});
  if (packets.size() < 2) return {};
  return [kept = std::move(packets)] { return make_clip(kept, 2 * PacketRing::kClipSideSeconds); };
}

}  // namespace topowatch
