#include "pipeline/source/frame_source.hpp"

#include <utility>

#include "pipeline/source/reduction.hpp"

namespace topowatch {

void FrameSource::read_reduced(Image& frame, int longest_side) {
  read(frame);
  const FrameSize size = reduced_size({frame.width, frame.height}, longest_side);
  if (size == FrameSize{frame.width, frame.height}) return;
  const Image full = std::exchange(frame, {});
  reduce_image(full, size, frame);
}

Picture FrameSource::preview(int longest_side) {
  Image frame;
  read_reduced(frame, longest_side);
  return stretch_to_picture(frame);
}

}  // namespace topowatch
