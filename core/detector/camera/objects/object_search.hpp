#pragma once

#include <deque>
#include <memory>

#include "core/detector/camera/memory/view_memory.hpp"
#include "core/detector/camera/objects/patch.hpp"

namespace topowatch::camera {

inline constexpr int kObjectFeatures = 51;

// A part of the view that has differed from its background throughout a hold. It may be a thing,
// but also a shadow or a wet road: its features tell which.
struct Candidate {
  Patch patch;
  Eigen::VectorXf features;
};

struct SearchOptions {
  double hold = kObjectHold;
  double min_area = kSmallestObject;  // a share of one of the canvas's areas
  bool at_end = false;                // of a recording, where half the usual snapshots must do
};

// Whether enough of the patch lies in the area.
bool counts_in(const Patch& patch, const Canvas::Area& area, double min_area);

// Compares pictures with the background, pixel by pixel, and finds what stays.
class ObjectSearch {
 public:
  // One picture, and how it differed.
  struct Snapshot {
    Moment moment;
    Frame frame, background;
    cv::Mat1b differs;  // 1 or 0
    BlockMap edges, edges_change, steadiness;
    float light_novelty = 0;
  };

  // How busy each pixel has been, over the snapshots that are too old to keep.
  struct Traffic {
    void add(const cv::Mat1b& differs, const cv::Mat1b& next);

    cv::Mat1f differing, changing;  // shares of those snapshots
    int snapshots = 0;
  };

  // False if the sample comes too soon after the last to add anything. It must have residuals.
  bool observe(const Comparison& comparison, const ViewMemory& memory, double hold,
               double sensitivity, const Canvas& canvas);
  // The largest few.
  [[nodiscard]] std::vector<Candidate> candidates(const SearchOptions& options,
                                                  const Canvas& canvas) const;

 private:
  void choose_background(const Light& light, const ViewMemory& memory);

  std::deque<Snapshot> snapshots_;
  Traffic traffic_;
  std::vector<double> background_times_;  // of the references that it is the median of
  Frame background_;
  cv::Mat3f background_colours_;
};

}  // namespace topowatch::camera
