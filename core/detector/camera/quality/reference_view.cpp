#include "core/detector/camera/quality/reference_view.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "core/detector/camera/measure/tuning.hpp"

namespace topowatch::camera {
namespace {

// bench/quality.py scores these. They are logs, or shares of the blocks that have edges.
constexpr float kFaintOutline = 0.007F;
constexpr float kTellingLength = 0.7F, kAgreeing = 0.4F, kIntact = 0.82F;  // of a block's edges
constexpr double kSameOutline = 0.5;                                       // correlation
constexpr double kBlurLoss = 0.3, kHazeLoss = 0.45, kHiddenLoss = 0.8;
constexpr double kHiddenShare = 0.2, kChangedShare = 0.33;
constexpr double kSpotLoss = 0.35, kSameTone = 0.1, kSpottedShare = 0.1, kUntouchedShare = 0.45;
constexpr int kFewestSpots = 5;
constexpr double kNightLogs = 0.9;  // exposure leaves less than this between sun and cloud
constexpr float kGreyChroma = 0.015F;

// What a blur leaves of a picture, without its light.
cv::Mat1f outline_of(const Bands& bands) {
  cv::Mat1f broad;
  cv::GaussianBlur(bands.coarse, broad, {}, 4);
  return cv::Mat(bands.coarse - broad);
}

Frame frame_on(const Canvas& canvas, const Planes& planes) {
  return canvas.frame_of(planes.grey, planes.chroma);
}

double share_where(const BlockMap& chosen, const BlockMap& weight) {
  return (chosen * weight).sum() / std::max(weight.sum(), 1.0F);
}

// Infrared is grey, and as bright as the day.
bool is_like_light(const Texture& one, const Texture& other) {
  const auto [least, most] = std::minmax({one.light.tail<1>()[0], other.light.tail<1>()[0]});
  return std::abs(brightness_of(one.light) - brightness_of(other.light)) < kNightLogs &&
         (least > kGreyChroma || most < 3 * kGreyChroma);
}

double largest_patch_share(const BlockMap& chosen, const BlockMap& weight, const Canvas& canvas) {
  cv::Mat1i labels;
  const int count = cv::connectedComponents(canvas.picture_of(chosen) > 0.5, labels, 4);
  std::vector<float> sizes(count);
  for (int i = 0; i < kBlocks; ++i) sizes[labels(i)] += chosen[i] * weight[i];
  return std::ranges::max(sizes) / std::max(weight.sum(), 1.0F);
}

}  // namespace

Planes::Planes(const Picture& picture) {
  cv::Mat levels;
  cv::Mat(picture.bytes).reshape(picture.channels, picture.height).convertTo(levels, CV_32F);
  if (picture.channels == 1) {
    grey = levels;
    return;
  }
  cv::transform(levels, grey, cv::Matx13f(0.299F, 0.587F, 0.114F));
  cv::transform(levels, chroma, cv::Matx23f(-0.169F, -0.331F, 0.5F, 0.5F, -0.419F, -0.081F));
}

double detail_share(const Bands& bands, const Canvas& canvas) {
  const cv::Mat1f outline = outline_of(bands);
  cv::Mat1f across, down, steepness;
  cv::Sobel(outline, across, CV_32F, 1, 0, 1, 0.5);
  cv::Sobel(outline, down, CV_32F, 0, 1, 1, 0.5);
  cv::magnitude(across, down, steepness);
  return share_where((block_means(steepness) > kFaintOutline).cast<float>(),
                     block_means(canvas.clear));
}

ReferenceView::ReferenceView(const Picture& picture, Canvas canvas)
    : canvas_(std::move(canvas)),
      frame_(frame_on(canvas_, Planes(picture))),
      bands_(frame_),
      texture_(texture_of(frame_, bands_, {}, canvas_)),
      anchor_(anchor_of(bands_.pattern(canvas_))),
      telling_((agreement(*texture_.edges, *texture_.edges) > kTellingLength).cast<float>()),
      detail_(detail_share(bands_, canvas_)) {}

Likeness ReferenceView::compare(const Frame& frame) const {
  if (detail_ < kLeastDetail) return {};  // a blank reference tells nothing
  const Bands bands(frame);
  Alignment alignment = align(anchor_, bands.pattern(canvas_));
  const bool aligned = alignment.peak >= kFoundPeak;
  if (!aligned) alignment.offset = {};
  const Texture now = texture_of(frame, bands, alignment.offset, canvas_);
  const BlockMap agrees = (agreement(*now.edges, *texture_.edges) > kAgreeing).cast<float>();
  Likeness likeness{.match = share_where(agrees, telling_ * now.seen),
                    .like_light = is_like_light(now, texture_)};
  if (!aligned && !has_outline_of(bands)) {
    const bool blank = detail_share(bands, canvas_) < std::max(kLeastDetail, detail_ / 3);
    if (blank) likeness.flaw = Flaw::covered;
    if (!blank && now.level >= kBlackLevel) likeness.flaw = Flaw::moved;
    return likeness;
  }
  likeness.shift = canvas_.share_of(alignment.offset);
  likeness.flaw = likeness.shift >= kNudgedShare
                      ? Flaw::moved
                      : flaw_in_place(frame.shifted(alignment.offset), now);
  return likeness;
}

// A strong blur leaves no fine edges to align.
bool ReferenceView::has_outline_of(const Bands& bands) const {
  const auto signs = [&](const Bands& of) -> cv::Mat1f {
    const cv::Mat1f outline = outline_of(of);
    return cv::Mat(outline.mul(canvas_.clear) / (cv::abs(outline) + 2 * kFaintOutline));
  };
  const cv::Mat1f one = signs(bands), other = signs(bands_);
  return one.dot(other) > kSameOutline * cv::norm(one) * cv::norm(other);
}

// Dirt only darkens, in many places, and leaves the rest as it was. Cars and a new sun do not.
bool ReferenceView::has_spots(const Frame& aligned) const {
  cv::Mat1f gain;
  cv::GaussianBlur(aligned.logs() - frame_.logs(), gain, {}, 1);
  gain -= quantile({gain.begin(), gain.end()}, 0.65);
  const auto share = [&](const cv::Mat& mask) { return cv::mean(mask, canvas_.visible)[0] / 255; };
  const cv::Mat spots = (gain < -kSpotLoss) & canvas_.visible;
  cv::Mat1i labels;
  return share(spots) > kSpottedShare && share(gain > kSpotLoss / 2) < share(spots) / 4 &&
         share(cv::abs(gain) < kSameTone) > kUntouchedShare &&
         cv::connectedComponents(spots, labels) > kFewestSpots;
}

std::optional<Flaw> ReferenceView::flaw_in_place(const Frame& aligned, const Texture& now) const {
  const BlockMap weight = (telling_ * now.seen > 0.5F).cast<float>();
  const auto typical = [&](const BlockMap& map, double share) -> double {
    return quantile(values_where(map, weight), share);
  };
  const BlockMap agrees = agreement(*now.edges, *texture_.edges);
  const BlockMap softening = texture_.sharpness - now.sharpness;
  const BlockMap fading = texture_.contrast - now.contrast;
  const BlockMap darkening = texture_.brightness - now.brightness;
  const BlockMap changed = (agrees < kAgreeing).cast<float>();
  const BlockMap hidden = changed * (fading - typical(fading, 0.15) > kHiddenLoss).cast<float>();
  // Another sun spoils every block a little, and then nothing can be said of a part of them.
  const bool rest_intact = typical(agrees, 0.9) > kIntact;
  if (rest_intact && largest_patch_share(hidden, weight, canvas_) > kHiddenShare)
    return Flaw::covered;
  if (typical(softening, 0.3) > kBlurLoss) return Flaw::blurred;
  if (typical(fading, 0.3) > kHazeLoss && typical(agrees, 0.5) > kAgreeing &&
      typical(darkening, 0.5) < kLightStep)
    return Flaw::hazy;
  if (has_spots(aligned)) return Flaw::dirty;
  if (rest_intact && largest_patch_share(changed, weight, canvas_) > kChangedShare)
    return Flaw::covered;
  return std::nullopt;
}

}  // namespace topowatch::camera
