#pragma once

#include <cstdint>
#include <vector>

#include "core/detector/detector.hpp"

namespace topowatch {

// After a lost packet a decoder paints on over a wrong picture, and what was moving at that moment
// stays smeared until the next key frame. That can be long enough to pass for a lasting change, so
// such frames are kept from the detector. A loss while nothing moved leaves no smear.
class SmearGuard {
 public:
  // `losses` is the frame's FrameStamp::losses.
  bool admits(const Sample& sample, int losses);

 private:
  std::vector<std::uint8_t> previous_;  // from black to white
  int losses_ = 0;
  double moving_share_ = 0;  // of the picture, lately
  double smeared_share_ = 0;
  double clean_at_ = 0;
};

}  // namespace topowatch
