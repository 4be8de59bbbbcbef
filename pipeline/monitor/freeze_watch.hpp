#pragma once

#include <bitset>

#include "core/image.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

struct Stillness {
  bool moved = false;  // this frame showed life
  double seconds = 0;  // since one last did
  int repeated_keys = 0;

  [[nodiscard]] bool proves_freeze(double frozen_seconds) const;
};

// Tells a picture that has stopped from a scene in which nothing happens. A low-bitrate encoder
// repeats a quiet scene exactly from one key frame to the next, but it codes each key frame afresh
// from the sensor, noise and all. Only a stopped picture gives the same key frame again.
class FreezeWatch {
 public:
  static constexpr std::size_t kTilesAcross = 16;

  // A key frame `after_unseen` seconds of frames proves nothing, since a short loop repeats it too.
  Stillness observe(const Image& image, const FrameStamp& stamp, bool after_unseen = false);

 private:
  bool shows_life(const Image& image, bool key);
  bool find_clock(const Image& image);
  [[nodiscard]] double mean_difference(const Image& one, const Image& other) const;

  Image key_;
  Image previous_;  // empty if it was the key frame
  std::bitset<kTilesAcross * kTilesAcross> clock_;
  float contrast_ = 0;    // of the key frame
  int restlessness_ = 0;  // frames since then that differ from their predecessor, less the others
  int repeated_keys_ = 0;
  double still_since_ = 0;
};

}  // namespace topowatch
