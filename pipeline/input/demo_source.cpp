#include "pipeline/input/simulated_source.hpp"

#include <opencv2/imgproc.hpp>
#include <stdexcept>
#include <utility>

#include "base/clock.hpp"
#include "pipeline/input/street_scene.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {
namespace {

constexpr int kDemoRate = 5;
constexpr int kDemoFrames = StreetScene::kStorySeconds * kDemoRate;

class DemoSource final : public FrameSource {
 public:
  DemoSource(bool live, std::stop_token stop)
      : stop_(std::move(stop)), info_{.format = "drawn street", .live = live} {
    if (!live) info_.expected_frames = kDemoFrames;
    info_.period_seconds = 1.0 / kDemoRate;
  }

  [[nodiscard]] const SourceInfo& info() const override { return info_; }

  std::optional<FrameStamp> advance() override {
    if (stop_.stop_requested() || index_ + 1 == info_.expected_frames) return std::nullopt;
    ++index_;
    if (info_.live && !pause_for(start_ + Seconds(seconds()) - Clock::now(), stop_))
      return std::nullopt;
    return FrameStamp{.index = index_, .seconds = seconds()};
  }

  void read(Image& frame) override { read_reduced(frame, 0); }

  void read_reduced(Image& frame, int longest_side) override {
    copy_plane(picture(size_for(longest_side)), 0, 0, frame);
  }

  void read_chroma(Image& cb, Image& cr, int longest_side) override {
    const cv::Mat rgb = picture(size_for(longest_side) / 2);
    copy_plane(rgb, 1, 128, cr);
    copy_plane(rgb, 2, 128, cb);
  }

  Picture preview(int longest_side) override {
    const cv::Mat rgb = picture(size_for(longest_side));
    return {rgb.cols, rgb.rows, 3, {rgb.datastart, rgb.dataend}};
  }

 private:
  // Of Y, Cr and Cb.
  static void copy_plane(const cv::Mat& rgb, int index, double zero, Image& image) {
    cv::Mat planes, plane;
    cv::cvtColor(rgb, planes, cv::COLOR_RGB2YCrCb);
    cv::extractChannel(planes, plane, index);
    image.resize(rgb.cols, rgb.rows);
    plane.convertTo(cv::Mat(rgb.size(), CV_32F, image.pixels.data()), CV_32F, 1, -zero);
  }

  [[nodiscard]] double seconds() const { return static_cast<double>(index_) / kDemoRate; }

  const cv::Mat& drawing() {
    if (std::exchange(drawn_, index_) != index_) scene_.draw(index_, seconds(), rgb_);
    return rgb_;
  }

  cv::Size size_for(int longest_side) {
    const FrameSize size = reduced_size({drawing().cols, drawing().rows}, longest_side);
    return {size.width, size.height};
  }

  cv::Mat picture(cv::Size size) {
    cv::Mat reduced;
    cv::resize(drawing(), reduced, size, 0, 0, cv::INTER_AREA);
    return reduced;
  }

  std::stop_token stop_;
  SourceInfo info_;
  StreetScene scene_;
  cv::Mat rgb_;
  Clock::time_point start_ = Clock::now();
  std::int64_t index_ = -1, drawn_ = -1;
};

}  // namespace

std::unique_ptr<FrameSource> open_demo(std::string_view url, const std::stop_token& stop) {
  if (url != "demo:" && url != "demo:live")
    throw std::invalid_argument("write demo: for the recording, or demo:live for the camera");
  return std::make_unique<DemoSource>(url == "demo:live", stop);
}

}  // namespace topowatch
