#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "pipeline/monitor/key_frame_watch.hpp"
#include "pipeline/monitor/monitor_options.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "pipeline/replay/packet_ring.hpp"
#include "pipeline/replay/replayer.hpp"

namespace topowatch {

// The detector's end of the queue. It keeps the packets that come through, and decodes those that
// the reader passed over when they are wanted after all. What a recording's detector is given
// follows from its own answers, and not from how far the reader is ahead. One thread at a time.
class SampleFeed {
 public:
  explicit SampleFeed(const MonitorOptions& options);

  // The longer a live source has `waited` for its turn, the less is decoded for it.
  void load(QueuedSample item, Seconds waited);
  // Whether they should be loaded as they come, and not with the next sample.
  [[nodiscard]] bool wants_packets(bool viewed) const;
  // What to push next, until the item is used up. A `suspicious` detector gets every sample.
  std::optional<QueuedSample> next(bool suspicious);
  // As Replay.
  std::vector<Sample> replay(std::int64_t after, std::int64_t before);
  // Of a frame newer than any sample's, if one is due.
  std::shared_ptr<const Picture> live_picture();
  // Call when no packet will be wanted as it comes.
  void rest();
  void widen_date(Change& change) const;
  // As SceneChanged::clip.
  [[nodiscard]] std::function<std::string()> clip(const Change& change) const;

 private:
  [[nodiscard]] bool hurried() const;
  [[nodiscard]] bool keys_are_rare() const;
  [[nodiscard]] bool follows() const;
  std::optional<QueuedSample> follow(std::int64_t before);
  void place_item();
  QueuedSample give(QueuedSample item);

  const MonitorOptions& options_;
  PacketRing ring_;
  Replayer replayer_;
  std::deque<Packet> packets_;  // of the item, which come before its sample
  std::optional<QueuedSample> item_;
  Seconds waited_{};
  bool suspicious_ = false;
  bool looking_ = false;    // at what has been passed over, for a sign in the packets
  bool placed_ = false;     // the item, in the ring
  bool fills_gap_ = false;  // before the item, for a sign in the key frames
  KeyFrameWatch key_frames_;
  bool passing_over_ = false;           // the latest packet
  Moment given_{.frame = -1};           // the latest sample
  Moment viewed_{.frame = -1};          // the latest frame that was decoded for a viewer
  Moment key_;                          // the reader's latest sample
  std::int64_t earlier_key_frame_ = 0;  // and the one before
  std::int64_t unseen_from_ = 0;        // the first frame that may hold the latest new patch
  double follow_until_ = -1;            // seconds
  double preview_seconds_ = 0;          // of the latest picture
  bool live_ = false, after_gap_ = false;
};

}  // namespace topowatch
