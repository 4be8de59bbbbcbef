#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "analyze/frames/regions.hpp"
#include "core/pixels/registration.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// By the frame's number.
using StageOffsets = std::map<std::int64_t, StageOffset>;

struct StagePath {
  StageOffsets offsets;        // from the first frame
  std::int64_t unmatched = 0;  // frames that share too little with those before them
  PixelBox seen;               // the part of the first frame that every frame shows
};

// Reads a source to its end, or to where it breaks off. Throws InputError for a change of size.
StagePath track_stage(FrameSource& source, bool remove_hits);

// Notices, from a dozen frames and at little cost, that a stage has moved.
class StageWatch {
 public:
  struct Movement {
    double pixels = 0;   // the farthest from the start; 0 for a stage that stood still
    StageOffsets jumps;  // from the frame before
  };

  void add(const Image& frame, std::int64_t index, std::optional<std::int64_t> expected_frames);
  // To date a jump, it reads some frames of `again`, if that is given.
  [[nodiscard]] Movement movement(const SourceOptions* again) const;

 private:
  std::map<std::int64_t, Image> pictures_;
  std::int64_t stride_ = 1;
  double scale_ = 1;  // pixels of a frame to one of a picture
};

}  // namespace topowatch
