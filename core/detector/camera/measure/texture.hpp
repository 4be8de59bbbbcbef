#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "core/detector/camera/measure/frame.hpp"

// Light changes how bright things are, but not where their edges run. So a view is recognised by
// its edges.
namespace topowatch::camera {

// A frame's tones at two scales.
struct Bands {
  explicit Bands(const Frame& frame);

  // The sign of the fine detail, softened near 0, so that faint edges count as strong ones do.
  [[nodiscard]] cv::Mat1f pattern(const Canvas& canvas) const;

  cv::Mat1f detail, coarse;
};

// For each block, the directions of its fine edges, as a vector whose length is at most 1. A
// byte holds a pixel: its slope across in four bits, and its slope down in the other four.
using Edges = std::array<std::uint8_t, kBlocks * kBlockSide * kBlockSide>;
// Of each block: 1 for the same edges, and about 0 for unrelated ones or none.
BlockMap agreement(const Edges& one, const Edges& other);

// The light on a view, in logs: the brightness of 15 parts, then the mean chroma and its strength.
using Light = Eigen::Array<float, 18, 1>;
float light_distance(const Light& one, const Light& other);
float brightness_of(const Light& light);
// Higher by day than by night, also where exposure evens out the brightness and infrared is grey.
float daylight_of(const Light& light);

struct Texture {
  std::shared_ptr<const Edges> edges;
  BlockMap sharpness;  // log of the fine slopes over the coarse ones
  BlockMap contrast;   // log of the fine slopes
  BlockMap brightness, blue, red;
  BlockMap seen;  // the share of the block that is neither ignored nor shifted out of the picture
  Light light;
  float level = 0;  // of the typical pixel
  float range = 0;  // in levels, from dark to bright, without a caption's worth of each
};

// With what stood at `offset` put back at the origin.
Texture texture_of(const Frame& frame, const Bands& bands, cv::Point offset, const Canvas& canvas);

struct Alignment {
  cv::Point offset;  // at which the known view lies in the frame
  double peak = 0;   // of the correlation, in its own deviations
};

// The spectrum that pictures are aligned to.
cv::Mat anchor_of(const cv::Mat1f& pattern);
// By phase correlation.
Alignment align(const cv::Mat& anchor, const cv::Mat1f& pattern);

}  // namespace topowatch::camera
