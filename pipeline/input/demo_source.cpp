#include <opencv2/core/mat.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <utility>

#include "base/clock.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {
namespace {

constexpr int kStreetWidth = 640, kStreetHeight = 360;
constexpr int kPavementTop = 232, kRoadTop = 266;
constexpr int kStorySeconds = 120, kCoveredAt = 90, kFreedAt = 108;
constexpr int kGrainMargin = 64;
constexpr std::array kStreetLamps{150, 395, 600};

cv::Scalar paint(int rgb) { return cv::Scalar(rgb >> 16, (rgb >> 8) & 255, rgb & 255); }

void draw_box(cv::Mat& canvas, cv::Rect place, const cv::Scalar& colour) {
  cv::rectangle(canvas, place, colour, cv::FILLED);
}

void draw_disc(cv::Mat& canvas, cv::Point centre, int radius, const cv::Scalar& colour) {
  cv::circle(canvas, centre, radius, colour, cv::FILLED, cv::LINE_AA);
}

void draw_masonry(cv::Mat& canvas, cv::Rect wall, cv::Size stone, int colour) {
  cv::Mat face = canvas(wall);
  face = paint(colour) * 0.8;
  cv::RNG shades(wall.x + 1);
  for (int y = 0; y < wall.height; y += stone.height) {
    for (int x = -(y / stone.height % 2) * stone.width / 2; x < wall.width; x += stone.width) {
      draw_box(face, {x, y, stone.width - 1, stone.height - 1},
               paint(colour) * shades.uniform(0.92, 1.08));
    }
  }
}

struct House {
  int left, width, floors, colour;
};

// `lights` gets what shines at night.
void draw_house(cv::Mat& day, cv::Mat& lights, const House& house) {
  constexpr int kFloor = 52, kBay = 40;
  const int top = kPavementTop - house.floors * kFloor - 8;
  draw_masonry(day, {house.left, top, house.width, kPavementTop - top}, {14, 7}, house.colour);
  draw_box(day, {house.left - 4, top - 10, house.width + 8, 10}, paint(0x414a54));
  for (int floor = 0; floor < house.floors; ++floor) {
    for (int bay = 0; bay < house.width / kBay; ++bay) {
      const cv::Point corner(house.left + 9 + bay * kBay, kPavementTop - 44 - floor * kFloor);
      const bool door = floor == 0 && bay == 1;
      draw_box(day, {corner, cv::Size(24, door ? 44 : 30)}, paint(0xeee9df));
      const cv::Rect pane(corner + cv::Point(2, 2), cv::Size(20, door ? 42 : 26));
      draw_box(day, pane, paint(door ? 0x2f6f52 : 0x41627e));
      if (!door && (floor + 2 * bay + house.floors) % 3 == 0)
        draw_box(lights, pane, paint(0xd0a040));
    }
  }
}

void draw_tree(cv::Mat& day, int x) {
  draw_box(day, {x - 4, 170, 8, kPavementTop - 166}, paint(0x5b4330));
  cv::RNG leaves(x);
  for (int clump = 0; clump < 60; ++clump) {
    const cv::Point centre(x + leaves.uniform(-26, 27), leaves.uniform(112, 176));
    draw_disc(day, centre, 11, paint(0x3f7a45) * leaves.uniform(0.7, 1.3));
  }
}

void draw_street(cv::Mat& day, cv::Mat& lights) {
  for (int y = 0; y < kPavementTop; ++y) day.row(y) = paint(0x8fbfe6) + cv::Scalar(y, y, 0) / 4;
  for (int x = 0; x < kStreetWidth; x += 8)
    draw_box(day, {x, 196, 3, kPavementTop - 196}, paint(0x36513f));
  for (const House& house :
       {House{8, 122, 3, 0xb56547}, House{222, 162, 3, 0xd8c39a}, House{408, 122, 2, 0x8fa3b4}}) {
    draw_house(day, lights, house);
  }
  draw_masonry(day, {0, kPavementTop, kStreetWidth, kRoadTop - kPavementTop}, {24, 11}, 0xb4b5b4);
  draw_tree(day, 182);
  draw_tree(day, 568);
  draw_box(day, {0, kRoadTop, kStreetWidth, kStreetHeight - kRoadTop}, paint(0x54585e));
  for (int x = 10; x < kStreetWidth; x += 64) draw_box(day, {x, 310, 36, 4}, paint(0xeeeeee));
  for (const int x : kStreetLamps) {
    draw_box(day, {x - 1, 160, 3, 96}, paint(0x222831));
    draw_disc(day, {x, 158}, 6, paint(0xdddddd));
    draw_disc(lights, {x, 158}, 6, paint(0xfff0b0));
  }
}

void draw_car(cv::Mat& canvas, cv::Point at, int heading, int colour, double light) {
  draw_box(canvas, {at.x - 24, at.y - 34, 48, 16}, paint(colour) * light);
  for (const int left : {-20, 2})
    draw_box(canvas, {at.x + left, at.y - 31, 18, 11}, paint(0xb8d4e6) * light);
  draw_box(canvas, {at.x - 42, at.y - 19, 84, 17}, paint(colour) * light);
  for (const int axle : {-25, 25}) draw_disc(canvas, {at.x + axle, at.y - 2}, 8, paint(0x141414));
  draw_disc(canvas, {at.x + 40 * heading, at.y - 13}, 3, paint(0xfff0b0));
}

void draw_traffic(cv::Mat& canvas, double seconds, double light) {
  struct Lane {
    int y, heading;
    double pixels_a_second, seconds_apart;
  };
  constexpr std::array kColours{0xc0392b, 0x2c6b9e, 0xf0c020, 0xe8e8e8, 0x2e8b57};
  for (const Lane lane : {Lane{298, -1, 170, 5}, Lane{346, 1, 220, 4}}) {
    const auto car = static_cast<std::size_t>(seconds / lane.seconds_apart);
    const int driven = cvRound(std::fmod(seconds, lane.seconds_apart) * lane.pixels_a_second) - 50;
    draw_car(canvas, {lane.heading > 0 ? driven : kStreetWidth - driven, lane.y}, lane.heading,
             kColours[(2 * car + lane.heading + 1) % kColours.size()], light);
  }
}

// The darkness, from 0 by day to 1 at night.
double darkness_at(double seconds) {
  constexpr double kDusk = 20, kDawn = 55, kTwilight = 25;
  const auto passed = [&](double start) {
    return std::clamp((seconds - start) / kTwilight, 0.0, 1.0);
  };
  return passed(kDusk) - passed(kDawn);
}

// A cloth comes down over the lens, and later goes up again. It is too near to be sharp.
void draw_cloth(cv::Mat& canvas, double seconds) {
  constexpr double kMoveSeconds = 0.4, kBlurredRows = 60;
  const double down = std::min(seconds - kCoveredAt, kFreedAt - seconds) / kMoveSeconds;
  const double hem = down * (kStreetHeight + kBlurredRows);
  for (int y = 0; y < kStreetHeight && y < hem; ++y) {
    const double cover = std::min(1.0, (hem - y) / kBlurredRows);
    canvas.row(y) = canvas.row(y) * (1 - cover) + paint(0x3a2820) * (cover * (1 - y / 900.0));
  }
}

// What the demo camera films. Traffic passes, night falls and lifts, and then the lens is covered
// and freed. The story repeats.
class StreetScene {
 public:
  StreetScene() : day_(kStreetHeight, kStreetWidth, CV_8UC3) {
    cv::Mat lights = cv::Mat::zeros(day_.size(), CV_8UC3), glow = lights.clone();
    draw_street(day_, lights);
    for (const int x : kStreetLamps) draw_disc(glow, {x, 235}, 60, paint(0x40341c));
    cv::blur(glow, glow, {71, 71});
    cv::multiply(day_, cv::Scalar(0.25, 0.27, 0.34), night_);
    night_ += lights + glow;

    cv::Mat grey(kStreetHeight + kGrainMargin, kStreetWidth + kGrainMargin, CV_8U);
    cv::RNG(1).fill(grey, cv::RNG::UNIFORM, 0, 6);
    cv::cvtColor(grey, grain_, cv::COLOR_GRAY2RGB);
  }

  // RGB. Each `frame` has a grain of its own, whichever others were drawn.
  void draw(std::int64_t frame, double seconds, cv::Mat& rgb) const {
    seconds = std::fmod(seconds, kStorySeconds);
    const double darkness = darkness_at(seconds);
    cv::addWeighted(day_, 1 - darkness, night_, darkness, 0, rgb);
    draw_traffic(rgb, seconds, 1 - 0.6 * darkness);
    draw_cloth(rgb, seconds);
    cv::RNG shift(frame + 1);
    const int left = shift.uniform(0, kGrainMargin), top = shift.uniform(0, kGrainMargin);
    rgb += grain_({left, top, kStreetWidth, kStreetHeight});
  }

 private:
  cv::Mat day_, night_;
  cv::Mat grain_;  // larger than the picture, so that each frame can take another part
};

constexpr int kDemoRate = 5;
constexpr int kDemoFrames = kStorySeconds * kDemoRate;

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
  // Copies one of the planes Y, Cr and Cb, less `zero`.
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
