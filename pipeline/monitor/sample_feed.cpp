#include "pipeline/monitor/sample_feed.hpp"

#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <utility>
#include <vector>

#include "core/quantile.hpp"
#include "pipeline/replay/clip.hpp"

namespace topowatch {
namespace {

// Steps of log brightness, and a share of the picture: a little less than a detector asks for.
constexpr float kNewPatchStep = 0.18F, kSamePatchStep = 0.08F;
constexpr double kSmallestPatch = 0.002;
// Several are compared, or the road would count as new wherever a car stood in one of them.
constexpr std::size_t kFewestKeyFrames = 3, kMostKeyFrames = 4;
constexpr float kNoiseFloor = 0.06F;  // of white, so that noise in the dark makes no step

// Each pixel's difference, less the median one, which is a change of light.
cv::Mat1f steps_between(const Image& one, const Image& other) {
  cv::Mat1f steps = cv::Mat(one.pixels) - cv::Mat(other.pixels);
  return cv::abs(steps.reshape(1, one.height) - quantile({steps.begin(), steps.end()}, 0.5));
}

cv::Mat1b new_pixels(const Image& now, const std::deque<Image>& earlier) {
  cv::Mat1b pixels = steps_between(now, earlier.back()) < kSamePatchStep;
  for (std::size_t i = 0; i + 1 < earlier.size(); ++i) {
    pixels &= steps_between(now, earlier[i]) > kNewPatchStep;
  }
  return pixels;
}

bool holds_patch(cv::Mat1b pixels) {
  cv::morphologyEx(pixels, pixels, cv::MORPH_OPEN,
                   cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}));
  cv::Mat1i labels, stats;
  cv::Mat centres;
  int largest = 0;
  for (int label = cv::connectedComponentsWithStats(pixels, labels, stats, centres) - 1; label > 0;
       --label) {
    largest = std::max(largest, stats(label, cv::CC_STAT_AREA));
  }
  return largest >= kSmallestPatch * static_cast<double>(pixels.total());
}

// An object is dated about 20 s after it came, and its clip begins some seconds before that.
constexpr double kRingSeconds = 32;
// How long replayed packets are kept for the clip of a possible alert: after the first sign of a
// change, and after one that has already lasted, which is far likelier to be reported.
constexpr double kSignKeptSeconds = 70, kLastingKeptSeconds = 130;
// A detector keeps its pictures for half a minute, so it can no longer date an object in an earlier
// gap that is longer than this.
constexpr double kLongestOldGapSeconds = 13;
// With such gaps, every sample is decoded after a new patch shows, for a little over the hold.
constexpr double kUsualObjectHold = 60, kFollowedHolds = 1.15;
constexpr double kLivePictureSeconds = 0.2;
constexpr std::int64_t kAnyFrame = std::numeric_limits<std::int64_t>::max();

}  // namespace

bool KeyFrameWatch::shows_new_patch(const Sample& key_frame) {
  Image now = key_frame.image;
  const float floor = std::ldexp(kNoiseFloor, key_frame.bits);
  for (float& value : now.pixels) value = std::log(std::max(value, 0.0F) + floor);
  std::erase_if(
      tones_, [&](const Image& one) { return one.width != now.width || one.height != now.height; });
  const bool found = tones_.size() >= kFewestKeyFrames && holds_patch(new_pixels(now, tones_));
  if (tones_.size() == kMostKeyFrames) tones_.pop_front();
  tones_.push_back(std::move(now));
  return found;
}

SampleFeed::SampleFeed(const MonitorOptions& options)
    : options_(options),
      ring_(kRingSeconds + options.detector.hold_seconds.value_or(0)),
      replayer_(ring_, options.detector.frames_per_second) {}

void SampleFeed::load(QueuedSample item, bool overloaded) {
  std::ranges::move(std::exchange(item.packets, {}), std::back_inserter(packets_));
  after_gap_ |= item.after_gap;
  if (!item.packets_only) item_ = std::move(item);
  overloaded_ = overloaded;
}

bool SampleFeed::keys_are_rare() const { return ring_.key_seconds() > kBriefGapSeconds; }

// Whether to decode passed-over frames now. With rare key frames a suspicious detector gets them
// even under overload, or its alert would take minutes.
bool SampleFeed::follows() const {
  if (!overloaded_) return suspicious_ || spot_checking_ || given_.seconds < follow_until_;
  return suspicious_ && keys_are_rare();
}

bool SampleFeed::wants_packets(bool viewed) const {
  return spot_checking_ || follows() || (viewed && !overloaded_);
}

// With rare key frames the decoder is kept, or each spot check would start from the last one.
void SampleFeed::rest() {
  if (!keys_are_rare() || !replayer_.is_in_newest_group()) replayer_.rest();
}

std::optional<QueuedSample> SampleFeed::next(bool suspicious) {
  suspicious_ = suspicious;
  while (true) {
    if (passing_over_ && !after_gap_ && follows()) {
      if (std::optional<QueuedSample> followed = follow(kAnyFrame)) return followed;
      spot_checking_ = false;
    }
    if (packets_.empty()) break;
    passing_over_ = packets_.front().passed_over;
    spot_checking_ = passing_over_ && (spot_checking_ || packets_.front().unusual);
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
  const bool after_rare_gap = keys_are_rare() && item.sample.frame > key_.frame + 1 &&
                              item.sample.seconds - key_.seconds > kBriefGapSeconds;
  fills_gap_ =
      after_rare_gap && key_frames_.shows_new_patch(item.sample) && !after_gap_ && !overloaded_;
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
    item.preview = preview_of(replayer_.preview(kPreviewSide));
  }
  return give(std::move(item));
}

QueuedSample SampleFeed::give(QueuedSample item) {
  Sample& sample = item.sample;
  sample.frame = std::max(sample.frame, given_.frame);
  sample.seconds = std::max(sample.seconds, given_.seconds);
  sample.keys_are_rare = keys_are_rare();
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
  if (recent ? overloaded_ : ring_.key_seconds() > kLongestOldGapSeconds) return samples;
  while (const std::optional<FramePosition> moment = replayer_.advance(after, before)) {
    after = moment->frame;
    samples.push_back(replayer_.sample(options_.detector.longest_side));
    samples.back().seconds = std::min(moment->seconds, given_.seconds);
  }
  return samples;
}

Preview SampleFeed::live_picture() {
  Preview picture;
  while (options_.pictures && passing_over_ && !overloaded_ && !suspicious_) {
    const auto moment = replayer_.advance(std::max(given_.frame, viewed_.frame), kAnyFrame);
    if (!moment) break;
    viewed_.frame = moment->frame;
    if (moment->seconds - viewed_.seconds < kLivePictureSeconds) continue;
    viewed_.seconds = moment->seconds;
    picture = preview_of(replayer_.preview(kPreviewSide));
  }
  return picture;
}

// An object that first showed in a key frame arrived in the gap before it. The detector no longer
// remembers that gap, so the interval is widened to cover it.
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
