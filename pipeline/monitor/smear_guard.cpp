#include "pipeline/monitor/smear_guard.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch {
namespace {

constexpr float kVisibleStep = 0.04F;  // of the range from black to white
constexpr double kHarmlessShare = 0.003;
// A stream may have no further key frame, and a smeared picture is better than none at all.
constexpr double kLongestSmearSeconds = 60;

double share_that_moved(const Sample& sample, const Image& previous) {
  const std::vector<float>& pixels = sample.image.pixels;
  if (pixels.size() != previous.pixels.size()) return 1;
  const float step = std::ldexp(kVisibleStep, sample.bits);
  int moved = 0;
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    moved += std::abs(pixels[i] - previous.pixels[i]) > step ? 1 : 0;
  }
  return moved / static_cast<double>(pixels.size());
}

}  // namespace

bool SmearGuard::admits(const Sample& sample, int losses) {
  // The lost frame may have held the very last of a movement, so earlier ones count too.
  moving_share_ = std::max(moving_share_ / 2, share_that_moved(sample, previous_));
  if (losses < losses_) smeared_share_ = 0;
  if (losses != losses_ && losses > 0) smeared_share_ += moving_share_;
  losses_ = losses;
  previous_ = sample.image;
  if (smeared_share_ <= kHarmlessShare) clean_at_ = sample.seconds;
  return smeared_share_ <= kHarmlessShare || sample.seconds - clean_at_ > kLongestSmearSeconds;
}

}  // namespace topowatch
