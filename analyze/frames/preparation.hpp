#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "analyze/frames/regions.hpp"
#include "core/pixels/hits.hpp"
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

// What is done to each frame before it is embedded.
struct Preparation {
  bool remove_hits = false;
  std::shared_ptr<const StagePath> path;  // to take out
  FrameSize size;                         // that the path and the cutouts were made for
  std::vector<Cutout> cutouts;            // none for the whole frame
};

// Gives each frame once for each cutout, in their order and with the same stamp. Every frame must
// be read. `source` and `watch` must outlive it.
class PreparedSource final : public FrameSource {
 public:
  PreparedSource(FrameSource& source, Preparation preparation, StageWatch* watch = nullptr);

  [[nodiscard]] const SourceInfo& info() const override { return source_.info(); }
  std::optional<FrameStamp> advance() override;
  void read(Image& image) override;

  [[nodiscard]] FrameSize size() const { return preparation_.size; }  // of the latest frame
  [[nodiscard]] std::int64_t frames_with_hits() const { return frames_with_hits_; }

 private:
  void read_whole(Image& frame);

  FrameSource& source_;
  Preparation preparation_;
  StageWatch* watch_;
  HitRemover hits_;
  std::optional<FrameStamp> stamp_;
  std::size_t part_ = 0;
  Image frame_;
  std::int64_t frames_with_hits_ = 0;
};

// A source without the frames that nobody wants, which ends after the last wanted one.
class ChosenFrames : public FrameSource {
 public:
  ChosenFrames(FrameSource& source, std::set<std::int64_t> wanted)
      : source_(source), wanted_(std::move(wanted)) {}

  [[nodiscard]] const SourceInfo& info() const override { return source_.info(); }
  void read(Image& frame) override { source_.read(frame); }
  std::optional<FrameStamp> advance() override {
    while (!wanted_.empty()) {
      const std::optional<FrameStamp> stamp = source_.advance();
      if (!stamp || wanted_.erase(stamp->index) > 0) return stamp;
    }
    return std::nullopt;
  }

 private:
  FrameSource& source_;
  std::set<std::int64_t> wanted_;
};

}  // namespace topowatch
