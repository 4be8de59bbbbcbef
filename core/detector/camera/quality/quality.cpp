#include "core/detector/camera/quality/quality.hpp"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "core/detector/camera/quality/reference_view.hpp"

namespace topowatch {
namespace camera {
namespace {

// bench/quality.py scores these. A view with nothing but long, crisp edges has a sharpness of 0.55.
constexpr double kLeastSharpness = 0.45;
constexpr double kLeastLevel = 17;  // of 255
constexpr double kBurntLevel = 245, kMostGlare = 0.25;

BlockMap slope_energy(const cv::Mat1f& grey, double sigma, const Canvas& canvas) {
  cv::Mat1f smooth, across, down;
  cv::GaussianBlur(grey, smooth, {}, sigma);
  cv::Sobel(smooth, across, CV_32F, 1, 0, 1, 0.5);
  cv::Sobel(smooth, down, CV_32F, 0, 1, 1, 0.5);
  return block_means(resized(across.mul(across) + down.mul(down), canvas.size));
}

// The share of its steepness that an edge loses to a further blur: one that is soft already loses
// little. The detector's working size is too coarse to tell that without a past, so this takes
// twice the size. A caption stays sharp on a blurred view, so the very sharpest do not decide.
double sharpness_of(const cv::Mat1f& grey, const BlockMap& seen, const Canvas& canvas) {
  constexpr float kFlatEnergy = 0.05F;  // squared levels a pixel
  // To enlarge a small picture linearly would blur it.
  cv::Mat1f doubled;
  cv::resize(grey, doubled, canvas.size * 2, 0, 0,
             grey.cols < 2 * canvas.size.width ? cv::INTER_LANCZOS4 : cv::INTER_AREA);
  const BlockMap fine = slope_energy(doubled, 0.7, canvas);
  const BlockMap coarse = slope_energy(doubled, 2, canvas);
  const float noise = quantile(values_where(fine, seen), 0.1);
  const BlockMap strong = (coarse >= quantile(values_where(coarse, seen), 0.6)).cast<float>();
  const BlockMap ratio = (fine - noise) / (coarse + kFlatEnergy);
  return 1 - 1 / std::max(1.0F, quantile(values_where(ratio, strong * seen), 0.7));
}

// The share of the blocks with a small mark that stands out from the grain, as on a bare road. Such
// a block counts as half of one with an outline.
double marked_share(const cv::Mat1f& grey, const BlockMap& seen, const Canvas& canvas) {
  constexpr float kMedians = 9, kFaintestMark = 2.5F;  // six deviations of noise; levels
  const cv::Mat1f doubled = resized(grey, canvas.size * 2);
  cv::Mat1f fine, broad, marks;
  cv::GaussianBlur(doubled, fine, {}, 1);
  cv::GaussianBlur(doubled, broad, {}, 3);
  cv::absdiff(fine, broad, marks);
  const float grain = quantile({marks.begin(), marks.end()}, 0.5);
  cv::threshold(marks, marks, std::max(kMedians * grain, kFaintestMark), 1, cv::THRESH_BINARY);
  const BlockMap marked = (block_means(resized(marks, canvas.size)) > 0).cast<float>();
  return (marked * seen).sum() / std::max(seen.sum(), 1.0F);
}

// Darkness and a bare wall leave no edges by which to judge the focus.
std::vector<Flaw> flaws_of(const Quality& quality) {
  if (quality.brightness * 255 < kLeastLevel) return {Flaw::dark};
  std::vector<Flaw> flaws;
  if (quality.detail < kLeastDetail) {
    flaws.push_back(Flaw::featureless);
  } else if (quality.sharpness < kLeastSharpness) {
    flaws.push_back(Flaw::blurred);
  }
  if (quality.glare > kMostGlare) flaws.push_back(Flaw::glare);
  return flaws;
}

Inspection inspect_on(const Canvas& canvas, const Picture& picture,
                      const ReferencePicture& reference) {
  const Planes planes(picture);
  const Frame frame = canvas.frame_of(planes.grey, planes.chroma);
  const BlockMap seen = block_means(canvas.clear);
  const cv::Mat1f grey = resized(planes.grey, canvas.size);
  Inspection found;
  Quality& quality = found.quality;
  quality = {.sharpness = sharpness_of(planes.grey, seen, canvas),
             .brightness = cv::mean(grey, canvas.visible)[0] / 255,
             .glare = cv::mean(grey >= kBurntLevel, canvas.visible)[0] / 255,
             .detail = std::max(detail_share(Bands(frame), canvas),
                                marked_share(planes.grey, seen, canvas) / 2)};
  found.flaws = flaws_of(quality);
  if (!reference.picture) return found;
  const Likeness likeness = ReferenceView(*reference.picture, canvas).compare(frame);
  quality.match = likeness.match;
  quality.shift = likeness.shift;
  found.other_view = likeness.flaw == Flaw::moved && !likeness.shift;
  if (likeness.flaw && std::ranges::count(found.flaws, *likeness.flaw) == 0)
    found.flaws.push_back(*likeness.flaw);
  return found;
}

}  // namespace
}  // namespace camera

std::array<std::optional<double>, kQualityNames.size()> values_of(const Quality& quality) {
  return {quality.sharpness, quality.brightness, quality.glare,
          quality.detail,    quality.match,      quality.shift};
}

Inspection inspect_picture(const Picture& picture, const ReferencePicture& reference,
                           const std::vector<Polygon>& ignore) {
  const camera::Canvas canvas({picture.width, picture.height}, {}, {.ignore = ignore});
  return camera::inspect_on(canvas, picture, reference);
}

Inspection typical_of(std::span<const Inspection> inspections) {
  const auto most_have = [&](const auto& has) {
    return 2 * std::ranges::count_if(inspections, has) > std::ssize(inspections);
  };
  const auto median = [&](std::size_t measure) -> std::optional<double> {
    std::vector<float> values;
    for (const Inspection& one : inspections) {
      if (const auto value = values_of(one.quality)[measure]) values.push_back(*value);
    }
    if (2 * values.size() < inspections.size()) return std::nullopt;
    return quantile(values, 0.5);
  };
  Inspection typical{
      .quality = {median(0).value_or(0), median(1).value_or(0), median(2).value_or(0),
                  median(3).value_or(0), median(4), median(5)},
      .other_view = most_have(&Inspection::other_view)};
  for (std::size_t i = 0; i < kFlawNames.size(); ++i) {
    const auto flaw = static_cast<Flaw>(i);
    if (most_have([&](const Inspection& one) { return std::ranges::count(one.flaws, flaw) > 0; }))
      typical.flaws.push_back(flaw);
  }
  return typical;
}

std::string advice_on(Flaw flaw, bool other_view) {
  static constexpr std::array<std::string_view, kFlawNames.size()> kAdvice{
      "The picture is blurred: clean the lens and its dome, and focus it.",
      "The picture is too dark: add light, or check the infrared lamp and the exposure.",
      "Much of the view is burnt out: turn the camera from the light, shade it, or lower its "
      "exposure.",
      "The picture is blank, or nearly: see whether the camera faces a wall or is covered.",
      "The camera has moved from the reference picture: aim it again, or take a new reference.",
      "Something hides what the reference picture shows: clear the view.",
      "Spots hide parts of what the reference picture shows: clean the lens and its dome.",
      "The picture is paler than the reference: unless there is fog, clean and dry the dome."};
  if (flaw == Flaw::moved && other_view) {
    return "The reference picture shows another view, or a very different light: aim the camera "
           "again, or check that the "
           "reference is of this camera.";
  }
  return std::string(kAdvice[static_cast<std::size_t>(flaw)]);
}

}  // namespace topowatch
