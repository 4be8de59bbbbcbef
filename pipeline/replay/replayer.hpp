#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "core/detector/interface/sample.hpp"
#include "pipeline/replay/packet_ring.hpp"
#include "pipeline/source/packet.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/video/libav.hpp"
#include "pipeline/video/libav_log.hpp"

namespace topowatch {

// Decodes kept packets of one stream, from a key frame on.
class PacketDecoder {
 public:
  explicit PacketDecoder(const Packet& first);

  // The place in `packets` of the next frame to be shown; nothing once they are used up. More may
  // be added to them between two calls, until they are `complete`.
  std::optional<std::size_t> next(std::span<const Packet> packets, bool complete);
  [[nodiscard]] const AVFrame& frame() const { return *frame_; }
  // Damage has been met, and frames may be wrong from there on.
  [[nodiscard]] bool damaged() const { return damaged_; }
  // Makes ready for other packets.
  void rewind();

 private:
  void send(const Packet& packet);

  LibavMessages messages_{.input = "replay"};
  Owned<AVCodecContext> codec_;
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  std::size_t sent_ = 0;
  bool draining_ = false;
  bool damaged_ = false;
};

// Decodes, from a ring, the frames that its source passed over. It goes on from the last one if it
// can, and otherwise starts again at a key frame; the frames are the same either way.
class Replayer {
 public:
  Replayer(const PacketRing& ring, double frames_per_second);
  ~Replayer();

  // Moves to the first such frame between the two that is the first of its sampling slot. Frames
  // that are built on damaged ones are left out.
  std::optional<FramePosition> advance(std::int64_t after, std::int64_t before);
  // Of that frame.
  [[nodiscard]] Sample sample(int longest_side);
  [[nodiscard]] Picture preview(int longest_side);
  [[nodiscard]] bool is_in_newest_group() const;
  // Frees the decoder, which for a large picture takes more memory than the ring.
  void rest();

 private:
  struct Decoding;
  bool decode(const PacketGroup& group, std::size_t place);

  const PacketRing& ring_;
  double frames_per_second_;
  std::unique_ptr<Decoding> decoding_;
  FramePosition moment_;
};

}  // namespace topowatch
