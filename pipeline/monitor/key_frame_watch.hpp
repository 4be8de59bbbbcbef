#pragma once

#include <deque>

#include "core/detector/interface/sample.hpp"

namespace topowatch {

// A thing that is left shows in no packet's size, and a detector wants to see it in several
// samples. Where key frames are rare, that would take minutes. This tells from two of them that
// the frames in between are worth decoding.
class KeyFrameWatch {
 public:
  // Whether a patch is the same as in the last key frame, and unlike each of a few before that.
  bool shows_new_patch(const Sample& key_frame);

 private:
  std::deque<Image> tones_;  // as logs
};

}  // namespace topowatch
