#include "core/pixels/registration.hpp"

#include <algorithm>
#include <complex>
#include <numbers>
#include <vector>

#include "core/pixels/matrix.hpp"

namespace topowatch {
namespace {

constexpr int kFewestMatchedPixels = 8;  // a side

// Without the noise of single pixels, and without uneven light: neither moves with the stage.
cv::Mat1f detail_of(const Image& image) {
  const cv::Mat1f smooth = gaussian_blurred(centred_matrix(image), 1);
  const int side = std::max(image.width, image.height) / 8 * 2 + 1;
  cv::Mat1f light;
  cv::blur(smooth, light, {side, side}, {-1, -1}, cv::BORDER_REFLECT);
  return smooth - light;
}

// Fades out over the outer eighths, so that the edges do not match each other.
float taper_at(int i, int count) {
  const double inward = std::min(i + 0.5, count - i - 0.5) * 8 / count;
  return inward >= 1 ? 1 : static_cast<float>(0.5 - 0.5 * std::cos(std::numbers::pi * inward));
}

// Of the tapered picture at unit length.
cv::Mat1f spectrum_of(const cv::Mat1f& picture) {
  cv::Mat1f padded(cv::getOptimalDFTSize(picture.rows * 5 / 4),
                   cv::getOptimalDFTSize(picture.cols * 5 / 4), 0.0F);
  std::vector<float> across(picture.cols);
  for (int x = 0; x < picture.cols; ++x) across[x] = taper_at(x, picture.cols);
  for (int y = 0; y < picture.rows; ++y) {
    const float down = taper_at(y, picture.rows);
    for (int x = 0; x < picture.cols; ++x) padded(y, x) = picture(y, x) * down * across[x];
  }
  if (const double length = cv::norm(padded); length > 0) padded /= length;
  cv::dft(padded, padded);
  return padded;
}

// The correlation at each shift, which wraps round.
class CorrelationSurface {
 public:
  CorrelationSurface(const cv::Mat1f& earlier, const cv::Mat1f& later) {
    cv::mulSpectrums(spectrum_of(later), spectrum_of(earlier), values_, 0, true);
    cv::dft(values_, values_, cv::DFT_INVERSE | cv::DFT_SCALE);
  }

  [[nodiscard]] double at(cv::Point shift) const {
    return values_((shift.y + values_.rows) % values_.rows,
                   (shift.x + values_.cols) % values_.cols);
  }

  // A lattice matches itself at every period, so a peak further off must be clearly higher.
  [[nodiscard]] cv::Point peak() const {
    constexpr int kNear = 2;
    constexpr double kLead = 1.1;
    cv::Point near, far;
    for (int y = -kNear; y <= kNear; ++y) {
      for (int x = -kNear; x <= kNear; ++x) near = at({x, y}) > at(near) ? cv::Point(x, y) : near;
    }
    cv::minMaxLoc(values_, nullptr, nullptr, nullptr, &far);
    if (2 * far.x > values_.cols) far.x -= values_.cols;
    if (2 * far.y > values_.rows) far.y -= values_.rows;
    return at(far) > kLead * at(near) ? far : near;
  }

  // Of the parabola through a peak and its neighbours.
  [[nodiscard]] double top_along(cv::Point peak, cv::Point step) const {
    const double before = at(peak - step), after = at(peak + step);
    const double bend = before + after - 2 * at(peak);
    return bend < 0 ? std::clamp((before - after) / (2 * bend), -1.0, 1.0) : 0;
  }

 private:
  cv::Mat1f values_;
};

// The taper draws a peak towards 0, so the parts that overlap at the peak are matched once more.
StageMatch match_details(const cv::Mat1f& earlier, const cv::Mat1f& later, StageOffset guess) {
  constexpr int kMostRounds = 4;
  const cv::Rect whole({}, earlier.size());
  cv::Point shift(cvRound(guess.x), cvRound(guess.y));
  for (int round = 1;; ++round) {
    const cv::Rect shared = whole & (whole - shift);
    if (std::min(shared.width, shared.height) < kFewestMatchedPixels) return {guess};
    const CorrelationSurface surface(earlier(shared), later(shared + shift));
    const cv::Point peak = surface.peak();
    shift += peak;
    if (peak != cv::Point() && round < kMostRounds) continue;
    // Five deviations of the correlation of two pictures of smoothed noise.
    if (!(surface.at(peak) > 5 * std::sqrt(3 * std::numbers::pi / shared.area()))) return {guess};
    return {{shift.x + surface.top_along(peak, {1, 0}), shift.y + surface.top_along(peak, {0, 1})},
            surface.at(peak)};
  }
}

// The phase factors that shift each frequency of `count` pixels back. The Nyquist frequency has no
// direction, and is left as it is.
std::vector<std::complex<float>> phase_turns(int count, double shift) {
  std::vector<std::complex<float>> turns(count, 1);
  for (int k = 1; 2 * k < count; ++k) {
    turns[k] = std::polar(1.0F, static_cast<float>(2 * std::numbers::pi * k * shift / count));
    turns[count - k] = std::conj(turns[k]);
  }
  return turns;
}

cv::Mat1f moved_by_fraction(const cv::Mat1f& picture, StageOffset fraction) {
  constexpr int kMargin = 16;  // keeps the ringing of the wrapped edges out of the picture
  const int rows = cv::getOptimalDFTSize(picture.rows + 2 * kMargin);
  const int columns = cv::getOptimalDFTSize(picture.cols + 2 * kMargin);
  cv::Mat1f padded;
  cv::copyMakeBorder(picture, padded, kMargin, rows - picture.rows - kMargin, kMargin,
                     columns - picture.cols - kMargin, cv::BORDER_REFLECT_101);
  cv::Mat spectrum;
  cv::dft(padded, spectrum, cv::DFT_COMPLEX_OUTPUT);
  const auto across = phase_turns(columns, fraction.x), down = phase_turns(rows, fraction.y);
  for (int y = 0; y < rows; ++y) {
    auto* waves = spectrum.ptr<std::complex<float>>(y);
    for (int x = 0; x < columns; ++x) waves[x] *= across[x] * down[y];
  }
  cv::dft(spectrum, padded, cv::DFT_INVERSE | cv::DFT_SCALE | cv::DFT_REAL_OUTPUT);
  return padded({kMargin, kMargin, picture.cols, picture.rows});
}

}  // namespace

StageMatch match_pictures(const Image& earlier, const Image& later) {
  return match_details(detail_of(earlier), detail_of(later), {});
}

StageMatch StageTracker::push(const Image& frame) {
  constexpr int kAveragedFrames = 32;
  cv::Mat1f detail = detail_of(frame);
  if (const double length = cv::norm(detail); length > 0) detail /= length;
  if (count_ == 0)
    reference_ = {frame.width, frame.height, std::vector<float>(frame.pixels.size())};
  cv::Mat1f reference(frame.height, frame.width, reference_.pixels.data());
  const StageMatch match =
      count_ == 0 ? StageMatch{.likeness = 1} : match_details(reference, detail, offset_);
  offset_ = match.offset;

  cv::Mat1f in_place = reference.clone();
  cv::warpAffine(detail, in_place, cv::Matx23d(1, 0, offset_.x, 0, 1, offset_.y), detail.size(),
                 cv::INTER_LINEAR | cv::WARP_INVERSE_MAP, cv::BORDER_TRANSPARENT);
  count_ = std::min(count_ + 1, kAveragedFrames);
  cv::accumulateWeighted(in_place, reference, 1.0 / count_);
  return match;
}

void move_back(Image& frame, StageOffset offset) {
  const cv::Point shift(cvRound(offset.x), cvRound(offset.y));
  const auto mean = static_cast<float>(measure_frame(frame).moments.mean);
  const cv::Mat1f moved =
      moved_by_fraction(centred_matrix(frame), {offset.x - shift.x, offset.y - shift.y});
  const cv::Rect whole(0, 0, frame.width, frame.height);
  Image result = frame;
  for (int y = 0; y < frame.height; ++y) {
    for (int x = 0; x < frame.width; ++x) {
      const cv::Point from = cv::Point(x, y) + shift;
      const bool seen = whole.contains(from) && std::isfinite(frame.at(from.x, from.y));
      result.at(x, y) = seen ? moved(from) + mean : NAN;
    }
  }
  frame = std::move(result);
}

}  // namespace topowatch
