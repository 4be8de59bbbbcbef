#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "analyze/frames/stage.hpp"
#include "core/pixels/hits.hpp"

namespace topowatch {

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

}  // namespace topowatch
