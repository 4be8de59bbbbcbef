#pragma once

#include "core/detector/camera/memory/view_memory.hpp"
#include "core/detector/camera/watch/time_scale.hpp"

namespace topowatch::camera {

// A sample at the working size.
struct TimedFrame {
  Moment moment;
  Frame frame;
  bool found = false;  // some state of the camera has recognised it
};

// Watches a camera against one state of it, such as its normal one, at both time scales. A state
// has several views if a person has accepted them, as for a camera that patrols.
class ViewWatch {
 public:
  // One sample, judged by the view that fits it.
  struct Assessment {
    std::size_t view = 0;
    Comparison comparison;
    Scored scored;
  };

  explicit ViewWatch(const DetectorOptions& options);

  [[nodiscard]] Assessment assess(const TimedFrame& picture, const Bands& bands,
                                  const Canvas& canvas) const;
  // Nothing is learnt while a fault stands between this state and the present.
  void take(Assessment assessment, bool learning, const Canvas& canvas);
  // At either time scale. `share` is of the holds.
  [[nodiscard]] std::vector<Detection> detections(const Canvas& canvas, double share,
                                                  bool only_shifts) const;

  // It becomes the current one. If there are too many, the lesson that was used longest ago goes.
  void add_view(ViewMemory view);
  void forget(const std::string& lesson);

  [[nodiscard]] ViewMemory& memory() { return views_[current_]; }
  [[nodiscard]] const ViewMemory& memory() const { return views_[current_]; }
  [[nodiscard]] const std::vector<ViewMemory>& views() const { return views_; }
  [[nodiscard]] const std::optional<Comparison>& latest() const { return latest_; }
  [[nodiscard]] TimeScale& scale(bool slow = false) { return slow ? days_ : holds_; }
  [[nodiscard]] const TimeScale& scale(bool slow = false) const { return slow ? days_ : holds_; }

 private:
  [[nodiscard]] Assessment assess_by(std::size_t view, const TimedFrame& picture,
                                     const Bands& bands, const Canvas& canvas) const;
  void start_afresh();

  const DetectorOptions* options_;
  std::vector<ViewMemory> views_{1};
  std::size_t current_ = 0;
  TimeScale holds_, days_;
  bool new_day_row_ = false;
  std::optional<Comparison> latest_;
};

// The view that these pictures show, which are of the last moments.
ViewMemory view_of(const std::vector<TimedFrame>& pictures, const Canvas& canvas);

}  // namespace topowatch::camera
