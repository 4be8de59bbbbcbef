#pragma once

#include <deque>
#include <optional>
#include <utility>

#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/nal_units.hpp"

namespace topowatch {

struct QueuedPacket {
  Owned<AVPacket> data;
  std::optional<double> seconds;
  PacketBytes bytes;  // the ring's copy. While the packet is held, it has none of its own.
  PictureRole role = PictureRole::other;
  bool wanted = true;     // for its own picture, not only for those that are built on it
  bool may_skip = false;  // if the decoder finds that no other frame refers to it
  bool needless = false;  // it is only to be counted
  bool restart = false;   // a key frame that no later frame refers past
  bool afresh = false;    // the decoder is to forget what came before it
};

// Most cameras build each frame on the one before, so none can be left out, except for the last
// ones before a restart. Unwanted packets wait here for a moment, in case a restart follows.
// Decoding the others in runs is cheaper too, since their reference is still in the cache.
class PacketQueue {
 public:
  void push(QueuedPacket packet);
  // This one waits until it is released or given up.
  void hold(QueuedPacket packet) { packets_.push_back(std::move(packet)); }
  // Marks the waiting packets as needless. False if none was waiting.
  bool give_up_waiting();
  // In the order in which they came; nothing while the rest can wait.
  std::optional<QueuedPacket> pop();
  void release_all() { due_ = packets_.size(); }
  [[nodiscard]] bool has_due() const { return due_ > 0; }
  [[nodiscard]] int size() const { return static_cast<int>(packets_.size()); }

 private:
  std::deque<QueuedPacket> packets_;
  std::size_t due_ = 0;  // this many at the front wait no longer
  std::optional<double> last_seconds_;
};

}  // namespace topowatch
