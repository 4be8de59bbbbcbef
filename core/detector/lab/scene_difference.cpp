#include "core/detector/lab/scene_difference.hpp"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "core/detector/explain/describe.hpp"
#include "core/quantile.hpp"

namespace topowatch {
namespace {

// The margin, in grey levels: enough for compression, flicker and a pixel that is restless anyway.
constexpr double kFloor = 7;
constexpr double kShareOfLevel = 0.07;
constexpr double kShareOfBandBefore = 0.2;
constexpr double kShareOfBandAfter = 0.6;

using Mask = std::span<const std::uint8_t>;

Image median_image(const PixelBands& bands) {
  return {bands.width, bands.height, {bands.median.begin(), bands.median.end()}};
}

std::size_t count_of(Mask mask) { return std::count(mask.begin(), mask.end(), 1); }

// Calls visit(x, y) for the pixels of the mask whose neighbours at `reach` are in it too.
template <class Visit>
void for_inner_pixels(const Image& image, Mask mask, int reach, Visit visit) {
  for (int y = reach; y + reach < image.height; ++y) {
    for (int x = reach; x + reach < image.width; ++x) {
      const int at = y * image.width + x;
      const int down = reach * image.width;
      if (mask[at] & mask[at - reach] & mask[at + reach] & mask[at - down] & mask[at + down])
        visit(x, y);
    }
  }
}

float curvature(const Image& image, int x, int y, int reach) {
  return 4 * image.at(x, y) - image.at(x - reach, y) - image.at(x + reach, y) -
         image.at(x, y - reach) - image.at(x, y + reach);
}

double detail_ratio(const Image& before, const Image& after, Mask mask, int reach) {
  double was = 1;
  double is = 1;
  for_inner_pixels(before, mask, reach, [&](int x, int y) {
    was += std::abs(curvature(before, x, y, reach)) + 0.1;
    is += std::abs(curvature(after, x, y, reach)) + 0.1;
  });
  return is / was;
}

// The mean cosine of twice the angle between gradients, since infrared light can swap an edge's
// dark and bright sides.
double edge_agreement(const Image& before, const Image& after, Mask mask) {
  double agreement = 0;
  double weights = 1e-9;
  constexpr int kReach = 2;  // wide enough that blur leaves the edges' directions
  for_inner_pixels(before, std::vector<std::uint8_t>(mask.size(), 1), kReach, [&](int x, int y) {
    if (mask[y * before.width + x] == 0) return;
    const double bx = before.at(x + kReach, y) - before.at(x - kReach, y);
    const double by = before.at(x, y + kReach) - before.at(x, y - kReach);
    const double ax = after.at(x + kReach, y) - after.at(x - kReach, y);
    const double ay = after.at(x, y + kReach) - after.at(x, y - kReach);
    const double lengths = std::hypot(bx, by) * std::hypot(ax, ay);
    if (lengths == 0) return;
    const double cosine = (bx * ax + by * ay) / lengths;
    agreement += std::sqrt(lengths) * (2 * cosine * cosine - 1);
    weights += std::sqrt(lengths);
  });
  return agreement / weights;
}

double quantile_of(const std::vector<float>& values, Mask mask, double share) {
  std::vector<float> chosen;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (mask[i] != 0) chosen.push_back(values[i]);
  }
  return quantile(std::move(chosen), share);
}

// The width of a typical pixel's band, in grey levels: its noise, unless most of the view moves.
int grain_of(const PixelBands& bands) {
  std::vector<std::uint8_t> widths(bands.low.size());
  std::ranges::transform(bands.high, bands.low, widths.begin(), std::minus());
  return value_at_rank(widths, widths.size() * 2 / 5);
}

// Compressed, so that a few strong edges such as a burnt-in caption do not decide the match.
Image texture_of(const Image& image) {
  const Image half = resample(image, std::max(image.width / 2, 1), std::max(image.height / 2, 1));
  Image texture{half.width, half.height, std::vector<float>(half.pixels.size())};
  for_inner_pixels(half, std::vector<std::uint8_t>(half.pixels.size(), 1), 2, [&](int x, int y) {
    const float value = curvature(half, x, y, 2);
    texture.at(x, y) = std::copysign(std::sqrt(std::abs(value)), value);
  });
  return texture;
}

double correlation(const Image& a, const Image& b, int dx, int dy) {
  float ab = 0, aa = 1, bb = 1;
  const int left = std::max(0, -dx);
  const int count = a.width - std::abs(dx);
  for (int y = std::max(0, -dy); y < std::min(a.height, a.height - dy); ++y) {
    const float* p = &a.pixels[y * a.width + left];
    const float* q = &b.pixels[(y + dy) * b.width + left + dx];
    ab += std::transform_reduce(p, p + count, q, 0.0F);
    aa += std::transform_reduce(p, p + count, p, 0.0F);
    bb += std::transform_reduce(q, q + count, q, 0.0F);
  }
  return ab / std::sqrt(aa * bb);
}

double gain_from_shifting(const Image& before, const Image& after) {
  const Image a = texture_of(before);
  const Image b = texture_of(after);
  const double unshifted = correlation(a, b, 0, 0);
  double best = unshifted;
  for (int dy = -a.height * 2 / 5; dy <= a.height * 2 / 5; ++dy) {
    for (int dx = -a.width * 2 / 5; dx <= a.width * 2 / 5; ++dx) {
      best = std::max(best, correlation(a, b, dx, dy));
    }
  }
  const double chance = 5 / std::sqrt(static_cast<double>(a.pixels.size()));
  return best - std::max(unshifted, chance);
}

}  // namespace

PixelBands pixel_bands(const Observations& observations) {
  const Thumbnail& first = *observations.front()->thumbnail;
  PixelBands bands{first.width, first.height, first.grey, first.grey, first.grey};
  std::vector<std::uint8_t> greys(observations.size());
  const std::size_t outliers = greys.size() / 8;
  for (std::size_t pixel = 0; pixel < first.grey.size(); ++pixel) {
    for (std::size_t i = 0; i < greys.size(); ++i)
      greys[i] = observations[i]->thumbnail->grey[pixel];
    std::ranges::sort(greys);
    bands.low[pixel] = greys[outliers];
    bands.median[pixel] = greys[greys.size() / 2];
    bands.high[pixel] = greys[greys.size() - 1 - outliers];
  }
  return bands;
}

std::vector<std::uint8_t> shifted_pixels(const PixelBands& before, const PixelBands& after,
                                         std::span<const std::uint8_t> watched, double margins) {
  std::vector<std::uint8_t> shifted(watched.size());
  for (std::size_t i = 0; i < watched.size(); ++i) {
    const int distance = std::max(after.low[i] - before.high[i], before.low[i] - after.high[i]);
    const double margin = kFloor + kShareOfLevel * std::max(after.low[i], before.low[i]) +
                          kShareOfBandBefore * (before.high[i] - before.low[i]) +
                          kShareOfBandAfter * (after.high[i] - after.low[i]);
    shifted[i] = distance >= margins * margin ? watched[i] : 0;
  }
  // Outlines one pixel thin come from a trembling mount. Opposite anchors make this an opening.
  cv::Mat1b mask(before.height, before.width, shifted.data());
  const cv::Mat1b square(2, 2, 1);
  cv::erode(mask, mask, square, {0, 0});
  cv::dilate(mask, mask, square, {1, 1});
  return shifted;
}

std::vector<std::uint8_t> faintly_shifted_pixels(const PixelBands& before, const PixelBands& after,
                                                 std::span<const std::uint8_t> watched) {
  constexpr double kUsualDistances = 9;  // six deviations of normal noise
  std::vector<double> moves(watched.size()), seen;
  for (std::size_t i = 0; i < moves.size(); ++i) moves[i] = after.median[i] - before.median[i];
  cv::Mat1d smooth(before.height, before.width, moves.data());
  cv::GaussianBlur(smooth, smooth, {}, 1.5);
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (watched[i] != 0) seen.push_back(moves[i]);
  }
  const double middle = median_of(seen);
  for (double& move : seen) move = std::abs(move - middle);
  const double least = std::max(kUsualDistances * median_of(seen), kFloor / 2);
  std::vector<std::uint8_t> shifted(moves.size());
  for (std::size_t i = 0; i < moves.size(); ++i)
    shifted[i] = std::min(std::abs(moves[i]), std::abs(moves[i] - middle)) > least ? watched[i] : 0;
  return shifted;
}

SceneDifference compare_scenes(const PixelBands& before, const PixelBands& after, Mask changed,
                               Mask watched) {
  const Image was = median_image(before);
  const Image is = median_image(after);
  const double area = static_cast<double>(count_of(changed)) / count_of(watched);
  const Mask focus = area > 0.1 ? changed : watched;
  return {.area = area,
          .brightness =
              (quantile_of(is.pixels, focus, 0.5) + 1) / (quantile_of(was.pixels, focus, 0.5) + 1),
          .fine_detail = detail_ratio(was, is, watched, 1),
          .coarse_detail = detail_ratio(was, is, watched, 8),
          .grain = (grain_of(after) + 1.5) / (grain_of(before) + 1.5),
          .kept_edges = edge_agreement(was, is, focus),
          .new_detail = detail_ratio(was, is, focus, 1),
          .darks = quantile_of(is.pixels, watched, 0.1) - quantile_of(was.pixels, watched, 0.1),
          .realigned = gain_from_shifting(was, is)};
}

ChangeKind kind_of(const SceneDifference& c, const Region& region) {
  const bool wide = c.area > 0.15;
  const double box = region.width * region.height;
  if (c.realigned > 0.15) return ChangeKind::moved;
  if (wide && c.kept_edges < 0.25) {
    const bool solid = region.area > 0.7 * box;
    return c.new_detail < (solid ? 0.8 : 0.5) ? ChangeKind::covered : ChangeKind::moved;
  }
  if (c.darks > 20 && c.fine_detail < 0.8) return ChangeKind::haze;
  if (!wide && c.grain > 1.8) return ChangeKind::noise;
  if (c.fine_detail < 0.8 * std::min(c.coarse_detail, 1.0)) return ChangeKind::defocused;
  if (wide) return ChangeKind::lighting;
  return !region.mask.empty() && region.area > 0.12 * box ? ChangeKind::object
                                                          : ChangeKind::structure;
}

std::string what_is_seen(const Change& change, const SceneDifference& difference,
                         double brightened) {
  const Region& region = change.region;
  const std::string way = brightened > 0.8   ? "brightened"
                          : brightened < 0.2 ? "darkened"
                                             : "changed";
  switch (change.kind) {
    case ChangeKind::covered:
      return "The view has " + way + " and lost its detail " + place_of(region);
    case ChangeKind::moved:
      return "The picture has shifted, or shows another field";
    case ChangeKind::lighting:
      return "The view has " + way + ' ' + place_of(region);
    case ChangeKind::haze:
      return "The picture has lost contrast";
    case ChangeKind::object:
      return (region.area < 0.01 ? "A spot has " : "A patch has ") + way + ' ' + place_of(region);
    case ChangeKind::structure:
      if (!region.mask.empty()) return "Scattered spots have " + way + ' ' + place_of(region);
      return "The pattern of light and dark spots has changed";
    default:
      return what_happened(change, {difference.brightness, difference.grain});
  }
}

}  // namespace topowatch
