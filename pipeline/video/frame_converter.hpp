#pragma once

#include "core/image.hpp"
#include "pipeline/source/geometry.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/video/luma.hpp"
#include "pipeline/video/plane_reducer.hpp"

namespace topowatch {

// Turns one stream's decoded frames into upright images and pictures, as FrameSource describes
// them. Frames in another format than the first are brought to its depth and levels.
class FrameConverter {
 public:
  // `orientation` is the stream's, for frames that have none of their own.
  FrameConverter(const AVFrame& first, Orientation orientation);

  [[nodiscard]] int bits() const { return bits_; }
  void read(const AVFrame& frame, Image& image) const;
  void read_reduced(const AVFrame& frame, Image& image, int longest_side);
  void read_chroma(const AVFrame& frame, Image& cb, Image& cr, int longest_side);
  Picture preview(const AVFrame& frame, int longest_side);

 private:
  [[nodiscard]] Orientation orientation(const AVFrame& frame) const;

  int bits_;
  LumaRange levels_;
  Orientation orientation_;
  PlaneReducer luma_reducer_, chroma_reducer_;
  Image full_;
};

}  // namespace topowatch
