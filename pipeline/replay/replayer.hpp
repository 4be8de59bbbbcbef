#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "core/detector/interface/sample.hpp"
#include "pipeline/replay/packet_ring.hpp"
#include "pipeline/source/picture.hpp"

namespace topowatch {

// Decodes, from a ring, the frames that its source passed over. It goes on from the last one if it
// can, and otherwise starts again at a key frame; the frames are the same either way.
class Replayer {
 public:
  Replayer(const PacketRing& ring, double frames_per_second);
  ~Replayer();

  // Moves to the first such frame between the two that is the first of its sampling slot. Frames
  // that are built on damaged ones are left out.
  std::optional<Moment> advance(std::int64_t after, std::int64_t before);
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
  Moment moment_;
};

}  // namespace topowatch
