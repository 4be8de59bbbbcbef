#include "core/detector/camera/measure/frame.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "core/detector/memory/watched_area.hpp"
#include "core/pixels/matrix.hpp"

namespace topowatch::camera {
namespace {

const double kBlackTone = std::log(kBlackLevel);
const double kToneStep = (std::log(255 + kBlackLevel) - kBlackTone) / 255;

cv::Mat1b mask_of(const std::vector<std::uint8_t>& bytes, cv::Size size) {
  return cv::Mat(bytes).reshape(1, size.height) > 0;
}

}  // namespace

cv::Mat1f Frame::logs() const {
  cv::Mat1f result;
  tones.convertTo(result, CV_32F, kToneStep, kBlackTone);
  return result;
}

cv::Mat3f Frame::colours() const {
  cv::Mat tints;
  chroma.convertTo(tints, CV_32F, 1 / kChromaPerLog, -128 / kChromaPerLog);
  cv::Mat3f result;
  cv::merge(std::vector<cv::Mat>{logs(), resized(tints, tones.size())}, result);
  return result;
}

Frame Frame::shifted(cv::Point offset) const {
  return {camera::shifted(tones, offset),
          camera::shifted(chroma, cv::Point(cv::Point2d(offset) / kChromaSide))};
}

Canvas::Canvas(cv::Size sample_size, Levels source_levels, const DetectorOptions& options)
    : sample(sample_size),
      levels(source_levels),
      blocks(sample.width >= sample.height ? cv::Size(kLongBlocks, kShortBlocks)
                                           : cv::Size(kShortBlocks, kLongBlocks)) {
  keep_opencv_on_one_thread();
  size = blocks * kBlockSide;
  for (const Zone& zone : options.zones.empty() ? std::vector<Zone>(1) : options.zones) {
    const WatchedArea area = watched_area(zone.polygon, options.ignore, size.width, size.height);
    visible = mask_of(area.visible, size);
    areas.push_back({zone.name, mask_of(area.watched, size), static_cast<int>(area.watched_count)});
  }
  cv::Mat inner;
  cv::erode(visible, inner, cv::Mat(), {-1, -1}, kBlockSide / 2);
  inner.convertTo(clear, CV_32F, 1.0 / 255);
}

Frame Canvas::frame_of(const Sample& source) const {
  const double scale = 255 / (levels.white - levels.black);
  cv::Mat grey;
  matrix_of(source.image).convertTo(grey, CV_32F, scale, -levels.black * scale);
  cv::patchNaNs(grey);
  cv::Mat2f chroma;
  if (!source.cb.pixels.empty())
    cv::merge(std::vector<cv::Mat>{matrix_of(source.cb), matrix_of(source.cr)}, chroma);
  return frame_of(cv::Mat(cv::min(cv::max(grey, 0), 255)), chroma);
}

Frame Canvas::frame_of(const cv::Mat1f& grey, const cv::Mat2f& chroma) const {
  cv::Mat logs;
  const cv::Size finest = grey.cols > sample.width ? sample : grey.size();
  cv::log(resized(resized(grey, finest), size) + kBlackLevel, logs);
  Frame frame{.chroma = cv::Mat2b(size / kChromaSide, cv::Vec2b(128, 128))};
  logs.convertTo(frame.tones, CV_8U, 1 / kToneStep, -kBlackTone / kToneStep);
  if (!chroma.empty()) resized(chroma, size / kChromaSide).convertTo(frame.chroma, CV_8U, 1, 128);
  return frame;
}

double Canvas::share_of(cv::Point2d offset) const {
  return std::hypot(offset.x * sample.width / size.width, offset.y * sample.height / size.height) /
         std::max(sample.width, sample.height);
}

cv::Mat1f Canvas::picture_of(const BlockMap& map) const {
  cv::Mat1f picture(blocks);
  std::ranges::copy(map, picture.ptr<float>());
  return picture;
}

cv::Mat shifted(const cv::Mat& picture, cv::Point offset, int border) {
  if (offset == cv::Point()) return picture;
  const cv::Rect whole({}, picture.size());
  const cv::Rect kept = (whole + offset) & whole;
  const cv::Rect to = kept - offset;
  cv::Mat result;
  cv::copyMakeBorder(picture(kept), result, to.y, whole.height - to.br().y, to.x,
                     whole.width - to.br().x, border | cv::BORDER_ISOLATED);
  return result;
}

cv::Mat resized(const cv::Mat& picture, cv::Size size) {
  if (picture.size() == size) return picture;
  cv::Mat result;
  const bool grows = size.width >= picture.cols && size.height >= picture.rows;
  cv::resize(picture, result, size, 0, 0, grows ? cv::INTER_LINEAR : cv::INTER_AREA);
  return result;
}

BlockMap block_means(const cv::Mat1f& picture) {
  const int across = picture.cols / kBlockSide;
  using Rows = Eigen::Map<const Eigen::Array<float, kBlockSide, Eigen::Dynamic>>;
  BlockMap means;
  Eigen::Array<float, kBlockSide, Eigen::Dynamic, 0, kBlockSide, kLongBlocks> sums;
  for (int top = 0; top < picture.rows; top += kBlockSide) {
    sums.setZero(kBlockSide, across);
    for (int y = top; y < top + kBlockSide; ++y) sums += Rows(picture[y], kBlockSide, across);
    means.segment(top / kBlockSide * across, across) = sums.colwise().sum();
  }
  return means / (kBlockSide * kBlockSide);
}

std::vector<float> values_where(const BlockMap& map, const BlockMap& weight) {
  std::vector<float> values;
  values.reserve(kBlocks);
  for (int i = 0; i < kBlocks; ++i) {
    if (weight[i] > 0.5F) values.push_back(map[i]);
  }
  return values;
}

}  // namespace topowatch::camera
