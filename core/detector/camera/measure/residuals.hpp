#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/detector/camera/measure/frame.hpp"

namespace topowatch::camera {

// What is measured of each block. The first five are agreements of its edges.
enum Measure : int {
  kEdges,        // with its best match among the references
  kOldEdges,     // the same, among those that are older than any weather
  kWholeMatch,   // with the one reference that fits the whole picture best
  kWeakestLink,  // between the two successive recent pictures that differ most; high at dusk
  kSteadiness,   // with the picture of a moment ago, beyond kEdges
  kSharpness,
  kContrast,
  kBrightness,
  kBlue,
  kRed,
  kMeasures
};
using Measures = Eigen::Array<float, kBlocks, kMeasures>;

// Measures as they are remembered: a byte each, between the least and the greatest of its map. A
// step is far less than what an encoder alone does to them.
struct CoarseMeasures {
  CoarseMeasures() : CoarseMeasures(Measures::Zero()) {}
  explicit CoarseMeasures(const Measures& measures);
  [[nodiscard]] Measures values() const;

  Eigen::Array<float, 1, kMeasures> least, step;
  Eigen::Array<std::uint8_t, kBlocks, kMeasures> levels;
};

// What the regression must know to weigh the residuals, such as how strange the light is.
enum Circumstance : int {
  kGain,
  kLevel,
  kRange,
  kColourfulness,
  kUsualColourfulness,
  kLightNovelty,
  kLightJump,
  kPeak,
  kUsualAgreement,
  kUsualContrast,
  kStaleness,
  kMaturity,
  kPace,
  kLasted,
  kCircumstances
};

// What a camera's own past does not explain of a picture.
struct Residuals {
  Measures change;  // from the usual; of brightness, beside the gain of the whole view
  Measures scaled;  // the same, in units of each block's own spread
  BlockMap seen;
  BlockMap telling;  // 1 where the edges usually agree; 0 in a sky, a crowd or a clock
  Eigen::Array<float, kCircumstances, 1> circumstances = decltype(circumstances)::Zero();
};

// Each entry's values at these shares of their order.
std::vector<Measures> quantiles_of(std::vector<Measures> all, std::initializer_list<double> shares);
Residuals residuals_of(const Measures& now, const BlockMap& seen, std::vector<Measures> usual);
// The part of the residuals that all but one of them have. A passer-by drops out, and a fault
// stays.
Residuals lasting(std::span<const Residuals* const> all);
// 255 in the blocks that are hidden or soiled, a pixel a block.
cv::Mat1b lost_blocks(const Residuals& residuals, const Canvas& canvas);

}  // namespace topowatch::camera
