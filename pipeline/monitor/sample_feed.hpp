#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "core/detector/interface/sample.hpp"
#include "pipeline/monitor/monitor_options.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "pipeline/replay/packet_ring.hpp"
#include "pipeline/replay/replayer.hpp"

namespace topowatch {

// A left object does not show in the packets' sizes, and the detector needs several samples of it.
// With rare key frames that would take minutes. So key frames are compared here, to tell when the
// frames between them are worth decoding.
class KeyFrameWatch {
 public:
  // Whether a patch is the same as in the last key frame, and unlike each of a few before that.
  bool shows_new_patch(const Sample& key_frame);

 private:
  std::deque<Image> tones_;  // as logs
};

// The detector's end of the queue. It keeps recent packets, and decodes those that the reader
// passed over if the detector turns out to need them. For a recording, that does not depend on how
// far the reader is ahead. One thread at a time.
class SampleFeed {
 public:
  explicit SampleFeed(const MonitorOptions& options);

  // Less is decoded while the machine is `overloaded`.
  void load(QueuedSample item, bool overloaded);
  // Whether they should be loaded as they come, and not with the next sample.
  [[nodiscard]] bool wants_packets(bool viewed) const;
  // What to push next, until the item is used up. A `suspicious` detector gets every sample.
  std::optional<QueuedSample> next(bool suspicious);
  // As Replay.
  std::vector<Sample> replay(std::int64_t after, std::int64_t before);
  // Of a frame newer than any sample's, if one is due.
  Preview live_picture();
  // Call when no packet will be wanted as it comes.
  void rest();
  void widen_date(Change& change) const;
  // As SceneChanged::clip.
  [[nodiscard]] std::function<std::string()> clip(const Change& change) const;

 private:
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
  bool overloaded_ = false;
  bool suspicious_ = false;
  bool spot_checking_ = false;  // decoding passed-over packets, because their sizes were unusual
  bool placed_ = false;         // the ring knows the item's frame number
  bool fills_gap_ = false;      // decoding up to the item, because key frames showed a new patch
  KeyFrameWatch key_frames_;
  bool passing_over_ = false;           // the latest packet was passed over
  FramePosition given_{.frame = -1};    // the latest sample
  FramePosition viewed_{.frame = -1};   // the latest frame that was decoded for a viewer
  FramePosition key_;                   // the reader's latest sample
  std::int64_t earlier_key_frame_ = 0;  // and the one before
  std::int64_t unseen_from_ = 0;        // the first frame that may hold the latest new patch
  double follow_until_ = -1;            // seconds
  double preview_seconds_ = 0;          // of the latest picture
  bool live_ = false, after_gap_ = false;
};

}  // namespace topowatch
