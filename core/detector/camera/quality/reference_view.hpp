#pragma once

#include <optional>

#include "core/detector/camera/measure/texture.hpp"
#include "core/detector/camera/quality/quality.hpp"

namespace topowatch::camera {

// A picture as Canvas::frame_of() takes it.
struct Planes {
  explicit Planes(const Picture& picture);
  cv::Mat1f grey;
  cv::Mat2f chroma;
};

// The share of the blocks that show more than a smooth fall of light, however blurred.
double detail_share(const Bands& bands, const Canvas& canvas);
// A caption or a clock on a bare wall takes less of the view than this.
inline constexpr double kLeastDetail = 0.12;

// How a picture compares with the reference picture.
struct Likeness {
  std::optional<Flaw> flaw;     // the gravest
  std::optional<double> match;  // as Quality has them
  std::optional<double> shift;  // only if the view was recognised
  bool like_light = true;       // one is not of the day and the other of the night

  [[nodiscard]] bool agrees() const { return !flaw && shift; }
};

// One picture has no spread by which to weigh residuals, so only gross differences count.
class ReferenceView {
 public:
  ReferenceView(const Picture& picture, Canvas canvas);
  [[nodiscard]] Likeness compare(const Frame& frame) const;

 private:
  [[nodiscard]] bool has_outline_of(const Bands& bands) const;
  [[nodiscard]] bool has_spots(const Frame& aligned) const;
  [[nodiscard]] std::optional<Flaw> flaw_in_place(const Frame& aligned, const Texture& now) const;

  Canvas canvas_;
  Frame frame_;
  Bands bands_;
  Texture texture_;
  cv::Mat anchor_;
  BlockMap telling_;  // 1 where it has edges
  double detail_;
};

}  // namespace topowatch::camera
