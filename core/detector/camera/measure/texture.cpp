#include "core/detector/camera/measure/texture.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "core/detector/camera/measure/tuning.hpp"

namespace topowatch::camera {
namespace {

// Pixels. The first hides a sensor's noise, and a mild defocus leaves the second alone.
constexpr double kFineSigma = 0.7, kCoarseSigma = 2;
// Logs a pixel. An encoder keeps no direction in a fainter edge, and flattens a fifth of it.
constexpr float kFaintEdge = 0.008F, kFlat = kFaintEdge / 5;
constexpr int kBlockPixels = kBlockSide * kBlockSide;
constexpr int kMostSlope = 7;                                // as stored, either way
constexpr float kEdgeUnit = kMostSlope * kBlockSide / 2.0F;  // the stored length of a vector of 1
constexpr int kLightParts = 15, kPartSide = 4;               // blocks

using Pixels = Eigen::Map<Eigen::ArrayXf>;
Pixels pixels_of(cv::Mat1f& picture) { return {picture[0], static_cast<int>(picture.total())}; }

struct Slopes {
  Slopes(const cv::Mat1f& picture, const cv::Mat1f& clear) : steepness(picture.size()) {
    cv::Sobel(picture, across, CV_32F, 1, 0, 1, 0.5);
    cv::Sobel(picture, down, CV_32F, 0, 1, 1, 0.5);
    cv::multiply(across, clear, across);
    cv::multiply(down, clear, down);
    pixels_of(steepness) = (pixels_of(across).square() + pixels_of(down).square()).sqrt();
  }
  cv::Mat1f across, down, steepness;
};

std::shared_ptr<const Edges> edges_of(Slopes slopes) {
  const Eigen::ArrayXf softened = (pixels_of(slopes.steepness).square() + kFaintEdge * kFaintEdge);
  const Eigen::ArrayXf shrink = softened.rsqrt();
  pixels_of(slopes.across) *= shrink;
  pixels_of(slopes.down) *= shrink;
  auto edges = std::make_shared<Edges>();
  using Row = Eigen::Map<const Eigen::Array<float, kBlockSide, 1>>;
  const int across = slopes.across.cols / kBlockSide;
  Eigen::Array<float, kBlockSide, 2 * kBlockSide> block;
  for (int i = 0; i < kBlocks; ++i) {
    const int left = i % across * kBlockSide, top = i / across * kBlockSide;
    for (int y = 0; y < kBlockSide; ++y) {
      block.col(y) = Row(slopes.across[top + y] + left);
      block.col(kBlockSide + y) = Row(slopes.down[top + y] + left);
    }
    // One pixel's worth is added to the length, so that a block without edges agrees with none.
    block *= kEdgeUnit / std::sqrt(block.square().sum() + 1);
    block = block.min(kMostSlope).max(-kMostSlope) + (kMostSlope + 0.5F);
    for (int k = 0; k < kBlockPixels; ++k) {
      (*edges)[i * kBlockPixels + k] =
          static_cast<int>(block(k)) + 16 * static_cast<int>(block(kBlockPixels + k));
    }
  }
  return edges;
}

Light light_of(const Texture& texture, const Canvas& canvas) {
  Light light = Light::Zero();
  Eigen::Array<float, kLightParts, 1> seen = Eigen::Array<float, kLightParts, 1>::Constant(1e-3F);
  const int across = canvas.blocks.width;
  for (int i = 0; i < kBlocks; ++i) {
    const int part = i / across / kPartSide * (across / kPartSide) + i % across / kPartSide;
    light[part] += texture.seen[i] * texture.brightness[i];
    seen[part] += texture.seen[i];
  }
  light.head<kLightParts>() /= seen;
  const BlockMap share = texture.seen / seen.sum();
  light.tail<3>() << (share * texture.blue).sum(), (share * texture.red).sum(),
      (share * (texture.blue.square() + texture.red.square()).sqrt()).sum();
  return light;
}

void measure_levels(const cv::Mat1f& coarse, const Canvas& canvas, Texture& texture) {
  std::vector<float> tones;
  for (int y = kBlockSide / 4; y < coarse.rows; y += kBlockSide / 2) {
    for (int x = kBlockSide / 4; x < coarse.cols; x += kBlockSide / 2) {
      if (canvas.clear(y, x) > 0) tones.push_back(coarse(y, x));
    }
  }
  texture.level = std::exp(quantile(tones, 0.5)) - kBlackLevel;
  texture.range = std::exp(quantile(tones, 0.95)) - std::exp(quantile(tones, 0.05));
}

BlockMap tint_of(const Frame& frame, int channel, const Canvas& canvas) {
  cv::Mat plane;
  cv::extractChannel(frame.chroma, plane, channel);
  plane.convertTo(plane, CV_32F, 1 / kChromaPerLog, -128 / kChromaPerLog);
  return Eigen::Map<const BlockMap>(resized(plane, canvas.blocks).ptr<float>());
}

}  // namespace

Bands::Bands(const Frame& frame) {
  const cv::Mat1f logs = frame.logs();
  cv::GaussianBlur(logs, detail, {5, 5}, kFineSigma);
  cv::GaussianBlur(logs, coarse, {11, 11}, kCoarseSigma);
  detail -= coarse;
}

cv::Mat1f Bands::pattern(const Canvas& canvas) const {
  cv::Mat1f result = detail.mul(canvas.clear);
  pixels_of(result) /= pixels_of(result).abs() + 2 * kFaintEdge;
  return result;
}

BlockMap agreement(const Edges& one, const Edges& other) {
  BlockMap result;
  for (int block = 0; block < kBlocks; ++block) {
    std::int16_t sum = 0;  // so that more pixels fit a vector instruction
    for (int i = block * kBlockPixels; i < (block + 1) * kBlockPixels; ++i) {
      sum = static_cast<std::int16_t>(sum +
                                      (one[i] % 16 - kMostSlope) * (other[i] % 16 - kMostSlope) +
                                      (one[i] / 16 - kMostSlope) * (other[i] / 16 - kMostSlope));
    }
    result[block] = static_cast<float>(sum) / (kEdgeUnit * kEdgeUnit);
  }
  return result;
}

float light_distance(const Light& one, const Light& other) {
  const Light apart = (one - other).abs();
  return apart.head<kLightParts>().mean() + apart.tail<3>().sum();
}

float brightness_of(const Light& light) { return light.head<kLightParts>().mean(); }
float daylight_of(const Light& light) { return brightness_of(light) + 3 * light.tail<1>()[0]; }

Texture texture_of(const Frame& frame, const Bands& bands, cv::Point offset, const Canvas& canvas) {
  const cv::Mat1f clear = shifted(canvas.clear, offset, cv::BORDER_CONSTANT);
  const cv::Mat1f coarse = shifted(bands.coarse, offset);
  Slopes fine(shifted(bands.detail, offset), clear);
  Texture texture{.seen = block_means(clear)};
  const auto mean_of = [&](const cv::Mat1f& picture) -> BlockMap {
    return block_means(picture) / texture.seen.max(1e-3F);
  };
  texture.contrast = (mean_of(fine.steepness) + kFlat).log();
  texture.sharpness = texture.contrast - (mean_of(Slopes(coarse, clear).steepness) + kFlat).log();
  texture.edges = edges_of(std::move(fine));
  texture.brightness = (texture.seen > 0).select(mean_of(coarse.mul(clear)), block_means(coarse));
  const Frame aligned = frame.shifted(offset);
  texture.blue = tint_of(aligned, 0, canvas);
  texture.red = tint_of(aligned, 1, canvas);
  texture.light = light_of(texture, canvas);
  measure_levels(bands.coarse, canvas, texture);
  return texture;
}

// Long lines fit anywhere along themselves. Their few strong waves would drown the rest, so no
// wave counts for more than a few typical ones.
cv::Mat anchor_of(const cv::Mat1f& pattern) {
  constexpr float kMostPower = 4;
  cv::Mat2f waves;
  cv::dft(pattern, waves, cv::DFT_COMPLEX_OUTPUT);
  const auto most = static_cast<float>(kMostPower * pattern.dot(pattern));
  for (cv::Vec2f& wave : waves) wave *= std::min(1.0F, most / (wave.dot(wave) + 1e-9F));
  cv::Mat anchor;
  cv::idft(waves, anchor, cv::DFT_REAL_OUTPUT | cv::DFT_SCALE);
  cv::dft(anchor, anchor);  // packed, as align() has its own
  return anchor;
}

Alignment align(const cv::Mat& anchor, const cv::Mat1f& pattern) {
  cv::Mat1f match;
  cv::dft(pattern, match);
  cv::mulSpectrums(match, anchor, match, 0, true);
  cv::idft(match, match, cv::DFT_REAL_OUTPUT);
  const double deviation = cv::norm(match) / std::sqrt(match.total()) + 1e-9;
  double highest = 0;
  cv::Point at;
  cv::minMaxLoc(match, nullptr, &highest, nullptr, &at);
  const auto unwrap = [](int place, int size) { return 2 * place > size ? place - size : place; };
  const cv::Point offset(unwrap(at.x, match.cols), unwrap(at.y, match.rows));
  const auto peak_at = [&](cv::Point place) {
    return match((place.y + match.rows) % match.rows, (place.x + match.cols) % match.cols) /
           deviation;
  };
  // Uphill from no shift, so that a slow sag is followed pixel by pixel.
  Alignment near{{}, peak_at({})};
  for (cv::Point from(1, 1);
       from != near.offset && near.offset.dot(near.offset) < kBlockSide * kBlockSide;) {
    from = near.offset;
    for (int i = 0; i < 9; ++i) {
      const cv::Point next = from + cv::Point(i % 3 - 1, i / 3 - 1);
      if (peak_at(next) > std::max(near.peak, kFoundPeak)) near = {next, peak_at(next)};
    }
  }
  const Alignment far{offset, highest / deviation};
  const Alignment best = far.peak >= std::max(kFoundPeak, kShiftMargin * near.peak) ? far : near;
  // A lens out of focus turns the peak into a ring around its place, and that is no shift.
  const double radius = cv::norm(best.offset);
  const bool ring =
      radius >= 2 && radius < 1.5 * kBlockSide && 3 * peak_at(-best.offset) > best.peak;
  return ring ? Alignment{{}, best.peak} : best;
}

}  // namespace topowatch::camera
