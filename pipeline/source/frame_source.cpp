#include "pipeline/source/frame_source.hpp"

#include "pipeline/source/geometry.hpp"

namespace topowatch {

void FrameSource::read_reduced(Image& frame, int longest_side) {
  read(frame);
  const FrameSize size{frame.width, frame.height};
  if (reduced_size(size, longest_side) != size) frame = reduced_to(frame, longest_side);
}

Picture FrameSource::preview(int longest_side) {
  Image frame;
  read_reduced(frame, longest_side);
  return stretch_to_picture(frame);
}

}  // namespace topowatch
