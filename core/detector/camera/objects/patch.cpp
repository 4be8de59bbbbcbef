#include "core/detector/camera/objects/patch.hpp"

#include <array>
#include <cmath>

#include "core/detector/camera/measure/tuning.hpp"

namespace topowatch::camera {

cv::Vec3f common_step(const cv::Mat3f& was, const cv::Mat3f& is, const cv::Mat1b& chosen) {
  const int stride = 1 + static_cast<int>(std::sqrt(was.total() / 500.0));  // plenty for a median
  std::array<std::vector<float>, 3> steps;
  for (int y = 0; y < was.rows; y += stride) {
    for (int x = 0; x < was.cols; x += stride) {
      for (int c = 0; c < 3 && chosen(y, x) != 0; ++c)
        steps[c].push_back(is(y, x)[c] - was(y, x)[c]);
    }
  }
  return {quantile(steps[0], 0.5), quantile(steps[1], 0.5), quantile(steps[2], 0.5)};
}

Patch::Shares Patch::seen_in(const Frame& frame) const {
  const cv::Mat3f seen = frame.colours()(box);
  const cv::Vec3f light = common_step(after, seen, mask == 0);
  Shares shares;
  double telling = 1e-9, rim = 0, rim_kept = 0;
  for (int y = 0; y < box.height; ++y) {
    for (int x = 0; x < box.width; ++x) {
      const cv::Vec3f colour = seen(y, x) - light, was = before(y, x), is = after(y, x);
      if (mask(y, x) == 0) {
        rim += 1;
        rim_kept += cv::norm(colour - is) < kObjectContrast ? 1 : 0;
      } else if (const double apart = cv::norm(was - is); apart > kObjectContrast / 2) {
        telling += 1;
        shares.before += cv::norm(colour - was) < apart / 2 ? 1 : 0;
        shares.after += cv::norm(colour - is) < apart / 2 ? 1 : 0;
      }
    }
  }
  // Someone who hides the rim too, or the night, would pass for bare ground in another light.
  if (2 * rim_kept < rim || std::abs(light[0]) > kExposureSwing) return {};
  return {shares.before / telling, shares.after / telling};
}

bool Patch::overlaps(const Patch& other) const {
  const cv::Rect both = box & other.box;
  if (both.empty()) return false;
  const int shared = cv::countNonZero(mask(both - box.tl()) & other.mask(both - other.box.tl()));
  return 2 * shared > cv::countNonZero(mask);
}

}  // namespace topowatch::camera
