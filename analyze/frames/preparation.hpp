#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/pixels/hits.hpp"
#include "core/pixels/registration.hpp"
#include "core/polygon.hpp"
#include "pipeline/source/frame_source.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {

struct PixelBox {
  int left = 0, top = 0, right = 0, bottom = 0;  // the last two lie outside it

  [[nodiscard]] int width() const { return right - left; }
  [[nodiscard]] int height() const { return bottom - top; }
  [[nodiscard]] bool holds(int x, int y) const {
    return x >= left && x < right && y >= top && y < bottom;
  }
};

// Some pixels of a frame: a particle or a cell.
struct NamedRegion {
  std::string name;
  PixelBox box;
  std::vector<std::uint8_t> mask;  // of the box

  // The part of the region that lies `within` the box, which may be empty.
  [[nodiscard]] Cutout cutout(const PixelBox& within) const;
};

// Reads a label image, a binary mask, or ImageJ's .roi or .zip, and gives each region a distinct
// name. Throws InputError, also for a picture whose size is not that of the frames.
std::vector<NamedRegion> read_regions(const std::string& path, FrameSize frames);

// The stage's offset in each frame, by the frame's number.
using StageOffsets = std::map<std::int64_t, StageOffset>;

struct StagePath {
  StageOffsets offsets;        // from the first frame
  std::int64_t unmatched = 0;  // frames that share too little with those before them
  PixelBox seen;               // the part of the first frame that every frame shows
};

// Reads a source to its end, or to where it breaks off. Throws InputError for a change of size.
StagePath track_stage(FrameSource& source, bool remove_hits);

struct StageMotion {
  double pixels = 0;   // the farthest from the start; 0 for a stage that stood still
  StageOffsets jumps;  // from the frame before
};

// Notices, from a dozen frames and at little cost, that a stage has moved.
class StageMotionCheck {
 public:
  void add(const Image& frame, std::int64_t index, std::optional<std::int64_t> expected_frames);
  // To date a jump, it reads some frames of `again`, if that is given.
  [[nodiscard]] StageMotion motion(const SourceOptions* again) const;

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
  // If given, all other frames are skipped, and the source ends after the last of these.
  std::optional<std::set<std::int64_t>> wanted;
};

// Gives each frame once for each cutout, in their order and with the same stamp. Every frame must
// be read. `source` and `check` must outlive it.
class PreparedSource final : public FrameSource {
 public:
  PreparedSource(FrameSource& source, Preparation preparation, StageMotionCheck* check = nullptr);

  [[nodiscard]] const SourceInfo& info() const override { return source_.info(); }
  std::optional<FrameStamp> advance() override;
  void read(Image& image) override;

  [[nodiscard]] FrameSize size() const { return preparation_.size; }  // of the latest frame
  [[nodiscard]] std::int64_t frames_with_hits() const { return frames_with_hits_; }

 private:
  void read_whole(Image& frame);

  FrameSource& source_;
  Preparation preparation_;
  StageMotionCheck* check_;
  HitRemover hits_;
  std::optional<FrameStamp> stamp_;
  std::size_t part_ = 0;
  Image frame_;
  std::int64_t frames_with_hits_ = 0;
};

}  // namespace topowatch
