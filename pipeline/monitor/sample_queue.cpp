#include "pipeline/monitor/sample_queue.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace topowatch {
namespace {

// A segmented stream delivers many seconds in one burst.
constexpr std::size_t kMostLiveSamples = 256;
constexpr std::size_t kMostRecordedSamples = 16;
constexpr std::size_t kMostPixels = std::size_t{4} << 20;
constexpr std::size_t kMostBytes = std::size_t{12} << 20;
constexpr std::size_t kMostLooseBytes = kMostBytes / 3;
constexpr double kLongestWaitSeconds = 2;
// Dropping a key frame saves little, and leaves a longer gap to decode if a change lies in it.
constexpr double kLongestKeyWaitSeconds = 30;

std::size_t memory_of(const std::vector<Packet>& packets) {
  std::size_t bytes = 0;
  for (const Packet& packet : packets) bytes += packet.memory();
  return bytes;
}

}  // namespace

void SampleQueue::push(QueuedSample item) {
  const bool live = item.live;
  pixels_ += item.sample.image.pixels.size();
  bytes_ += loose_bytes_;
  take_loose_packets(item);
  const Clock::time_point now = item.queued_at;
  items_.push_back(std::move(item));
  while (live && items_.size() > 1 && (full() || is_stale(now))) drop_oldest();
}

void SampleQueue::push(Packet packet, bool live) {
  loose_bytes_ += packet.memory();
  passed_over_ |= packet.passed_over;
  const bool unusual = packet.unusual;
  loose_.push_back(std::move(packet));
  if (unusual || loose_bytes_ > kMostLooseBytes) {
    push({.live = live, .queued_at = Clock::now(), .packets_only = true});
  }
}

void SampleQueue::take_loose_packets(QueuedSample& item) {
  item.packets = std::exchange(loose_, {});
  loose_bytes_ = 0;
  passed_over_ = false;
}

std::optional<QueuedSample> SampleQueue::pop(Clock::time_point now) {
  while (items_.size() > 1 && is_stale(now)) drop_oldest();
  if (!items_.empty()) return take_oldest();
  if (loose_.empty()) return std::nullopt;
  QueuedSample item{.queued_at = now, .packets_only = true};
  take_loose_packets(item);
  return item;
}

bool SampleQueue::is_stale(Clock::time_point now) const {
  const double lag = lag_seconds(now);
  if (lag <= kLongestWaitSeconds) return false;
  return lag > kLongestKeyWaitSeconds ||
         std::ranges::none_of(items_.front().packets, &Packet::passed_over);
}

// A recording is read ahead on purpose, so its samples are never late.
double SampleQueue::lag_seconds(Clock::time_point now) const {
  if (items_.empty() || !items_.front().live) return 0;
  return Seconds(now - items_.front().queued_at).count();
}

bool SampleQueue::filled_to(double share) const {
  if (items_.empty()) return false;
  const std::size_t most = items_.front().live ? kMostLiveSamples : kMostRecordedSamples;
  return items_.size() >= share * most || pixels_ >= share * kMostPixels ||
         bytes_ >= share * kMostBytes;
}

QueuedSample SampleQueue::take_oldest() {
  QueuedSample item = std::move(items_.front());
  items_.pop_front();
  pixels_ -= item.sample.image.pixels.size();
  bytes_ -= memory_of(item.packets);
  return item;
}

void SampleQueue::drop_oldest() {
  const bool has_room = bytes_ < kMostBytes;
  QueuedSample item = take_oldest();
  QueuedSample& next = items_.front();
  if (has_room) {
    bytes_ += memory_of(item.packets);
    std::ranges::move(next.packets, std::back_inserter(item.packets));
    next.packets = std::move(item.packets);
  }
  if (!next.preview && !next.after_gap) next.preview = std::move(item.preview);
  next.after_gap |= item.after_gap;
  if (!item.packets_only) ++dropped_;
}

}  // namespace topowatch
