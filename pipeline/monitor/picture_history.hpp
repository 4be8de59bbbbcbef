#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <string>

#include "pipeline/monitor/event.hpp"

namespace topowatch {

// A bounded number of previews that reach back to before any change still to be reported.
class PictureHistory {
 public:
  // Call for every sample, with or without a preview. `look_back` is in samples.
  void add(std::int64_t frame, std::shared_ptr<const Picture> preview, int look_back);
  [[nodiscard]] SceneChanged illustrate(Change change) const;
  // As SceneChanged::clip: a few pictures from before the change, and all since.
  [[nodiscard]] std::function<std::string()> time_lapse(const Change& change) const;
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

 private:
  struct Entry {
    std::int64_t sample = 0;
    std::int64_t frame = 0;
    std::shared_ptr<const Picture> picture;
    bool packed = false;  // as YUV 4:2:0, in half the memory

    void pack();
    [[nodiscard]] Picture unpacked() const;
  };
  void drop_most_crowded();

  std::deque<Entry> entries_;
  std::int64_t samples_ = 0;
};

// In colour, with the region's mask tinted and its box drawn.
Picture mark_up(const Picture& picture, const Region& region);

}  // namespace topowatch
