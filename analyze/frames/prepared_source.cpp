#include "analyze/frames/prepared_source.hpp"

#include <string>
#include <utility>

namespace topowatch {

PreparedSource::PreparedSource(FrameSource& source, Preparation preparation, StageWatch* watch)
    : source_(source), preparation_(std::move(preparation)), watch_(watch) {}

std::optional<FrameStamp> PreparedSource::advance() {
  if (stamp_ && ++part_ < preparation_.cutouts.size()) return stamp_;
  part_ = 0;
  return stamp_ = source_.advance();
}

void PreparedSource::read(Image& image) {
  if (preparation_.cutouts.empty()) return read_whole(image);
  if (part_ == 0) read_whole(frame_);
  preparation_.cutouts[part_].apply(frame_, image);
}

void PreparedSource::read_whole(Image& frame) {
  source_.read(frame);
  const std::int64_t index = stamp_.value_or(FrameStamp{}).index;
  if (!preparation_.cutouts.empty() && FrameSize{frame.width, frame.height} != preparation_.size) {
    throw InputError("frame " + std::to_string(index) +
                     " has another size than the first, so the regions do not fit it");
  }
  preparation_.size = {frame.width, frame.height};
  if (preparation_.remove_hits && hits_.clean(frame)) ++frames_with_hits_;
  if (watch_ != nullptr) watch_->add(frame, index, info().expected_frames);
  if (!preparation_.path) return;
  const auto offset = preparation_.path->offsets.find(index);
  if (offset == preparation_.path->offsets.end())
    throw InputError("the input grew while it was read; wait until it is written");
  move_back(frame, offset->second);
}

}  // namespace topowatch
