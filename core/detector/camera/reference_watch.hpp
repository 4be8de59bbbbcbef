#pragma once

#include <optional>

#include "core/detector/camera/camera.hpp"
#include "core/detector/camera/quality/reference_view.hpp"

namespace topowatch::camera {

// Holds a camera to its reference picture, which learning never replaces. It reports what the
// camera's own past cannot: a fault that was there from the first frame, or came too slowly.
class ReferenceWatch {
 public:
  // After the camera has taken a sample. `at_end` of a recording, no hold is waited for.
  void follow(Camera& camera, bool at_end = false);
  // The view is going back to the reference, which to what was learnt meanwhile is a change.
  [[nodiscard]] bool mending() const { return mending_; }
  [[nodiscard]] bool judged() const { return view_.has_value(); }

 private:
  void report(Camera& camera, bool at_end);
  [[nodiscard]] double hold_for(const Camera& camera) const;

  std::optional<ReferenceView> view_;
  Likeness latest_;
  Moment since_, checked_;  // the first of the samples that say the same, and the last
  int samples_ = 0;
  bool has_agreed_ = false, mending_ = false;
};

}  // namespace topowatch::camera
