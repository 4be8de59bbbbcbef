#pragma once

#include <cstdint>
#include <set>
#include <utility>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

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
