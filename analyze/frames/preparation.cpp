#include "analyze/frames/preparation.hpp"

#include <algorithm>
#include <cmath>

#include "core/quantile.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

constexpr int kTrackedSide = 1024, kWatchedSide = 192;
constexpr std::size_t kMostWatchedPictures = 12, kMostDatedJumps = 3;
constexpr double kLeastLikeness = 0.5;  // scenes whose things move about match less well by chance
constexpr double kLeastMovedPixels = 1.5;

// Matches two pictures, but gives an offset of 0 unless they are much alike.
StageMatch sure_match(const Image& earlier, const Image& later) {
  if (earlier.width != later.width || earlier.height != later.height) return {};
  const StageMatch match = match_pictures(earlier, later);
  return {match.likeness >= kLeastLikeness ? match.offset : StageOffset{}, match.likeness};
}

// Finds the frame in (`first`, `last`] at which most of `move` happens.
std::optional<std::int64_t> date_jump(const SourceOptions& options, std::int64_t first,
                                      std::int64_t last, StageOffset move) {
  std::set<std::int64_t> wanted;
  for (std::int64_t index = first; index <= last; ++index) wanted.insert(index);
  const auto source = open_source(options);
  PreparedSource chosen(*source, {.wanted = std::move(wanted)});
  Image frame, before;
  while (const std::optional<FrameStamp> stamp = chosen.advance()) {
    chosen.read(frame);
    Image picture = reduced_to(frame, kWatchedSide);
    if (sure_match(before, picture).offset.length() > move.length() / 2) return stamp->index;
    before = std::move(picture);
  }
  return std::nullopt;
}

}  // namespace

StagePath track_stage(FrameSource& source, bool remove_hits) {
  StagePath path;
  StageTracker tracker;
  HitRemover hits;
  Image frame;
  FrameSize size;
  while (true) {
    std::optional<FrameStamp> stamp;
    try {
      if ((stamp = source.advance())) source.read(frame);
    } catch (const InputError&) {
      return path;  // the next reading meets the same fault, and reports it
    }
    if (!stamp) return path;
    if (path.offsets.empty()) {
      size = {frame.width, frame.height};
      path.seen = {0, 0, size.width, size.height};
    }
    if (size != FrameSize{frame.width, frame.height})
      throw InputError("its frames differ in size, so --align cannot match them");
    if (remove_hits) hits.clean(frame);
    const Image small = reduced_to(frame, kTrackedSide);
    const StageMatch match = tracker.push(small);
    const StageOffset offset = path.offsets[stamp->index] = {
        match.offset.x * size.width / small.width, match.offset.y * size.height / small.height};
    path.unmatched += match.likeness == 0 ? 1 : 0;
    const int x = static_cast<int>(std::lrint(offset.x)),
              y = static_cast<int>(std::lrint(offset.y));
    PixelBox& seen = path.seen;
    seen = {std::max(seen.left, -x), std::max(seen.top, -y), std::min(seen.right, size.width - x),
            std::min(seen.bottom, size.height - y)};
  }
}

void StageMotionCheck::add(const Image& frame, std::int64_t index,
                           std::optional<std::int64_t> expected_frames) {
  if (pictures_.empty()) stride_ = expected_frames.value_or(0) / (kMostWatchedPictures - 1) + 1;
  if (index % stride_ != 0 && index + 1 != expected_frames && !pictures_.empty()) return;
  const Image& picture = pictures_[index] = reduced_to(frame, kWatchedSide);
  scale_ = static_cast<double>(frame.width) / picture.width;
  if (pictures_.size() <= kMostWatchedPictures) return;
  stride_ *= 2;
  std::erase_if(pictures_, [&](const auto& kept) { return kept.first % stride_ != 0; });
}

StageMotion StageMotionCheck::motion(const SourceOptions* again) const {
  if (pictures_.size() < 2) return {};
  StageOffsets moves;
  std::vector<double> lengths;
  StageOffset offset;
  StageMotion found;
  double likeness = 0;
  for (auto later = std::next(pictures_.begin()); later != pictures_.end(); ++later) {
    const StageMatch match = sure_match(std::prev(later)->second, later->second);
    const StageOffset move = moves[later->first] = match.offset;
    likeness += match.likeness / static_cast<double>(pictures_.size() - 1);
    lengths.push_back(move.length());
    offset = offset + move;
    found.pixels = std::max(found.pixels, offset.length() * scale_);
  }
  const double least = std::max(kLeastMovedPixels, scale_ / 2);
  // Even in a scene with no fixed structure, a few pictures match by chance.
  if (found.pixels < least || likeness < kLeastLikeness) return {};
  const double least_jump = std::max(least / scale_, 2 * median_of(lengths));
  std::size_t tried = 0;
  for (const auto& [last, move] : moves) {
    if (again == nullptr || move.length() < least_jump || ++tried > kMostDatedJumps) continue;
    if (const auto frame = date_jump(*again, std::prev(pictures_.find(last))->first, last, move))
      found.jumps[*frame] = move * scale_;
  }
  return found;
}

PreparedSource::PreparedSource(FrameSource& source, Preparation preparation,
                               StageMotionCheck* check)
    : source_(source), preparation_(std::move(preparation)), check_(check) {}

std::optional<FrameStamp> PreparedSource::advance() {
  if (stamp_ && ++part_ < preparation_.cutouts.size()) return stamp_;
  part_ = 0;
  auto& wanted = preparation_.wanted;
  do {
    stamp_ = wanted && wanted->empty() ? std::nullopt : source_.advance();
  } while (stamp_ && wanted && wanted->erase(stamp_->index) == 0);
  return stamp_;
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
  if (check_ != nullptr) check_->add(frame, index, info().expected_frames);
  if (!preparation_.path) return;
  const auto offset = preparation_.path->offsets.find(index);
  if (offset == preparation_.path->offsets.end())
    throw InputError("the input grew while it was read; wait until it is written");
  move_back(frame, offset->second);
}

}  // namespace topowatch
