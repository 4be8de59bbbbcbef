#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <string>

#include "pipeline/monitor/event.hpp"

namespace topowatch {

inline constexpr int kPreviewSide = 480;
inline constexpr double kPreviewSeconds = 1;

// A picture for people, as a JPEG, which takes a fifteenth of the memory.
using Preview = std::shared_ptr<const std::string>;
Preview preview_of(const Picture& picture);

// A bounded number of previews that reach back to before any change still to be reported.
class PictureHistory {
 public:
  // Call for every sample, with or without a preview. `look_back` is in samples.
  void add(std::int64_t frame, Preview preview, int look_back);
  [[nodiscard]] SceneChanged illustrate(Change change) const;
  // As SceneChanged::clip: a few pictures from before the change, and all since.
  [[nodiscard]] std::function<std::string()> time_lapse(const Change& change) const;
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

 private:
  struct Entry {
    std::int64_t sample = 0;
    std::int64_t frame = 0;
    Preview preview;
  };
  void drop_most_crowded();

  std::deque<Entry> entries_;
  std::int64_t samples_ = 0;
};

// Tints the region's mask in a colour picture, and draws its box.
Picture mark_up(Picture marked, const Region& region);

}  // namespace topowatch
