#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <string>
#include <vector>

#include "core/detector/interface/detector_options.hpp"
#include "core/detector/interface/sample.hpp"
#include "core/detector/memory/observation.hpp"
#include "core/quantile.hpp"

namespace topowatch::camera {

// Every camera is judged at 160 x 96 pixels, or 96 x 160, so that one fit serves them all.
inline constexpr int kBlockSide = 8, kLongBlocks = 20, kShortBlocks = 12;
inline constexpr int kChromaSide = 4;  // pixels
inline constexpr int kBlocks = kLongBlocks * kShortBlocks;
using BlockMap = Eigen::Array<float, kBlocks, 1>;  // row by row

// A tone is log(level + kBlackLevel), so a change of light adds the same to every tone.
inline constexpr float kBlackLevel = 16;
inline constexpr float kChromaPerLog = 70;  // chroma levels that weigh as much as a log

// A sample at the working size, as it is remembered.
struct Frame {
  cv::Mat1b tones;
  cv::Mat2b chroma;  // around 128

  [[nodiscard]] cv::Mat1f logs() const;
  // Each pixel's tone and chroma, all in logs.
  [[nodiscard]] cv::Mat3f colours() const;
  // What stood at `offset` comes to the origin.
  [[nodiscard]] Frame shifted(cv::Point offset) const;
};

// The working size for one camera, and which of its pixels count.
struct Canvas {
  struct Area {
    std::string zone;
    cv::Mat1b mask;
    int pixels = 0;
  };

  Canvas(cv::Size sample_size, Levels source_levels, const DetectorOptions& options);

  [[nodiscard]] Frame frame_of(const Sample& sample) const;
  // From levels of 255 and chroma around 0, at any size. An empty `chroma` is grey.
  [[nodiscard]] Frame frame_of(const cv::Mat1f& grey, const cv::Mat2f& chroma) const;
  // An offset's length, as a share of the view's longer side.
  [[nodiscard]] double share_of(cv::Point2d offset) const;
  [[nodiscard]] cv::Mat1f picture_of(const BlockMap& map) const;  // a pixel a block

  cv::Size sample;  // larger samples are reduced to this first, so that they are no sharper
  Levels levels;
  cv::Size size, blocks;
  cv::Mat1b visible;        // 255 where not ignored
  cv::Mat1f clear;          // 1 where no filter reaches what is ignored, else 0
  std::vector<Area> areas;  // the zones, or else one for all that is visible
};

// The border is repeated, unless `border` says otherwise.
cv::Mat shifted(const cv::Mat& picture, cv::Point offset, int border = cv::BORDER_REPLICATE);
cv::Mat resized(const cv::Mat& picture, cv::Size size);
BlockMap block_means(const cv::Mat1f& picture);
// The values of the blocks whose `weight` is over a half.
std::vector<float> values_where(const BlockMap& map, const BlockMap& weight);

}  // namespace topowatch::camera
