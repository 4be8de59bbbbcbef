#include "pipeline/replay/packet_ring.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace topowatch {
namespace {

// Packets further apart than this lie on two sides of a jump of their clock.
constexpr double kLongestStepSeconds = 10;

void start_after(const PacketGroup& previous, PacketGroup& group) {
  const Packet& earlier = previous.packets.front();
  const Packet& later = group.packets.front();
  if (!previous.start || earlier.stream != later.stream) return;
  group.start = {previous.start->frame + later.serial - earlier.serial,
                 previous.start->seconds + std::max(0.0, group.earliest() - previous.earliest())};
}

// In stream time.
double last_seconds(const PacketGroup& group, FramePosition start) {
  return start.seconds + std::ranges::max(group.packets, {}, &Packet::seconds).seconds -
         group.earliest();
}

bool overlaps(const PacketGroup& group, double from_seconds, double to_seconds) {
  return group.start && group.start->seconds <= to_seconds &&
         last_seconds(group, *group.start) >= from_seconds;
}

}  // namespace

std::vector<std::size_t> PacketGroup::shown_order() const {
  std::vector<std::size_t> order(packets.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return packets[i].seconds; });
  return order;
}

double PacketGroup::earliest() const {
  return std::ranges::min_element(packets, {}, &Packet::seconds)->seconds;
}

void PacketRing::add(Packet packet) {
  const Packet* last = groups_.empty() ? nullptr : &groups_.back().packets.back();
  if (packet.key && (last == nullptr || last->stream != packet.stream)) newest_ = packet.seconds;
  const double step = packet.seconds - newest_;
  if (step > 0 || step < -kLongestStepSeconds) newest_ = packet.seconds;
  now_ += std::clamp(step, 0.0, kLongestStepSeconds);

  const bool key = packet.key;
  if (key) key_interval_ = now_ - std::exchange(key_at_, now_);
  if (!key &&
      (last == nullptr || last->stream != packet.stream || last->serial + 1 != packet.serial)) {
    return;
  }
  PacketGroup& group = key ? groups_.emplace_back() : groups_.back();
  group.passed_over |= packet.passed_over;
  group.ended = now_;
  group.bytes += packet.memory();
  bytes_ += packet.memory();
  group.packets.push_back(std::move(packet));
  if (key && groups_.size() > 1) start_after(groups_[groups_.size() - 2], group);
  trim();
}

double PacketRing::key_seconds() const { return std::max(key_interval_, now_ - key_at_); }

void PacketRing::trim() {
  for (auto group = groups_.begin(); group->ended < now_ - span_seconds_;) {
    group = group->kept_until > now_ ? group + 1 : drop(group);
  }
  while (bytes_ > kRingBytes) drop(least_needed());
}

// Groups that are kept for a clip may fill half of the ring.
PacketRing::Groups::const_iterator PacketRing::least_needed() const {
  const auto newest = groups_.end() - 1;
  auto unkept = groups_.begin();
  std::size_t kept_bytes = 0;
  for (; unkept != newest && unkept->kept_until > now_; ++unkept) kept_bytes += unkept->bytes;
  if (unkept != newest && kept_bytes <= kRingBytes / 2) return unkept;
  return std::ranges::min_element(groups_.begin(), unkept, {}, &PacketGroup::kept_until);
}

PacketRing::Groups::iterator PacketRing::drop(const Groups::const_iterator& group) {
  bytes_ -= group->bytes;
  return groups_.erase(group);
}

void PacketRing::place(std::int64_t serial, FramePosition moment) {
  for (std::size_t i = groups_.size(); i-- > 0;) {
    PacketGroup& group = groups_[i];
    if (group.packets.front().stream != groups_.back().packets.front().stream) return;
    const std::int64_t offset = serial - group.packets.front().serial;
    if (offset < 0) continue;
    if (group.placed || offset >= std::ssize(group.packets)) return;
    const double seconds = group.packets[offset].seconds;
    const auto earlier = std::ranges::count_if(
        group.packets, [&](const Packet& packet) { return packet.seconds < seconds; });
    group.start = {moment.frame - earlier, moment.seconds - (seconds - group.earliest())};
    group.placed = true;
    for (++i; i < groups_.size(); ++i) start_after(groups_[i - 1], groups_[i]);
    return;
  }
}

PacketRing::Groups::const_iterator PacketRing::find(std::int64_t frame) const {
  for (auto group = groups_.end(); group != groups_.begin();) {
    --group;
    if (group->start && group->start->frame <= frame) return group;
  }
  return groups_.end();
}

void PacketRing::keep(std::int64_t first_frame, std::int64_t last_frame, double seconds) {
  const auto first = find(first_frame), last = find(last_frame);
  if (first == groups_.end() || last == groups_.end()) return;
  const double from = first->start.value_or(FramePosition{}).seconds - kClipSideSeconds;
  const double to = last->start.value_or(FramePosition{}).seconds + kClipSideSeconds;
  for (auto next = groups_.begin(); next != groups_.end();) {
    PacketGroup& group = *next++;
    if (overlaps(group, from, to) || leads_in(next, from, to)) {
      group.kept_until = std::max(group.kept_until, now_ + seconds);
    }
  }
}

// Whether the group before `next` is needed, for the stretch to be whole from its first frame.
bool PacketRing::leads_in(const Groups::const_iterator& next, double from, double to) const {
  return next != groups_.end() && next->packets.front().recovery_point && overlaps(*next, from, to);
}

std::vector<Packet> PacketRing::around(FramePosition moment) const {
  const auto middle = find(moment.frame);
  if (middle == groups_.end() || !overlaps(*middle, moment.seconds - 1, moment.seconds + 1))
    return {};
  const double from = moment.seconds - kClipSideSeconds, to = moment.seconds + kClipSideSeconds;
  std::vector<Packet> packets;
  for (auto next = groups_.begin(); next != groups_.end();) {
    const PacketGroup& group = *next++;
    if (group.packets.front().stream != middle->packets.front().stream) continue;
    if (!group.start || !(overlaps(group, from, to) || leads_in(next, from, to))) continue;
    const double last = to - group.start->seconds + group.earliest();
    for (const Packet& packet : group.packets) {
      if (packet.seconds > last) break;
      packets.push_back(packet);
    }
  }
  return packets;
}

}  // namespace topowatch
