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
  bool at_end = false;                // of a recording, where half the usual frames must do
};

// Pixel by pixel, of an odd number of frames.
Frame median_of(const std::vector<Frame>& frames);
cv::Mat1b median_tones(const std::vector<Frame>& frames, cv::Rect box);
// Whether enough of the patch lies in the area.
bool counts_in(const Patch& patch, const Canvas::Area& area, double min_area);

// A mask of 1 and 0, kept in a bit a pixel.
class PackedMask {
 public:
  explicit PackedMask(const cv::Mat1b& mask);
  [[nodiscard]] cv::Mat1b unpacked() const;

 private:
  cv::Mat1b bits_;  // bit k of each row is a row of the mask's kth eighth
};

// Compares pictures with the background, pixel by pixel, and finds what stays.
class ObjectSearch {
 public:
  // One picture, and how it differed.
  struct ComparedFrame {
    Moment moment;
    Frame frame;                    // this and the next are kept only for a hold
    std::vector<Frame> references;  // whose median is the background
    PackedMask differs;
    BlockMap edges, edges_change, steadiness;
    float light_novelty = 0;
  };

  // How busy each place has been, over the frames that are too old to keep.
  struct Traffic {
    void add(const cv::Mat1b& differs, const cv::Mat1b& next);

    cv::Mat1f differing, changing;  // shares of those frames, at half the size
    int frames = 0;
  };

  // False if the sample comes too soon after the last to add anything. It must have residuals.
  bool observe(const Comparison& comparison, const ViewMemory& memory, double hold,
               double sensitivity, const Canvas& canvas);
  // The largest few.
  [[nodiscard]] std::vector<Candidate> candidates(const SearchOptions& options,
                                                  const Canvas& canvas) const;

 private:
  std::deque<ComparedFrame> frames_;
  Traffic traffic_;
};

// Fills in the pictures and the features of each candidate, of so many `patches` of any size.
// `held` are the frames of the hold, and `all` include those before it.
void describe(std::vector<Candidate>& candidates, std::size_t patches,
              const std::vector<const ObjectSearch::ComparedFrame*>& held,
              const std::deque<ObjectSearch::ComparedFrame>& all,
              const ObjectSearch::Traffic& traffic, const Canvas& canvas);

}  // namespace topowatch::camera
