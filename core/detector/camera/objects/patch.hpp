#pragma once

#include "core/detector/camera/measure/frame.hpp"

namespace topowatch::camera {

// What light and white balance have added to the typical one of the chosen pixels.
cv::Vec3f common_step(const cv::Mat3f& was, const cv::Mat3f& is, const cv::Mat1b& chosen);

// A part of the view as it was and as it has become, with a rim that did not change.
struct Patch {
  cv::Rect box;
  cv::Mat1b mask;  // within the box
  cv::Mat3f before, after;

  // The shares of its pixels that are as before and as after. The rest is hidden.
  struct Shares {
    double before = 0, after = 0;
  };
  [[nodiscard]] Shares seen_in(const Frame& frame) const;
  // Whether the two are mostly the same place.
  [[nodiscard]] bool overlaps(const Patch& other) const;
};

}  // namespace topowatch::camera
