#include "pipeline/monitor/smear_guard.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <utility>

namespace topowatch {
namespace {

constexpr int kVisibleStep = 10;  // levels of 255
constexpr double kHarmlessShare = 0.003;
// A stream may have no further key frame, and a smeared picture is better than none at all.
constexpr double kLongestSmearSeconds = 60;

using Greys = std::vector<std::uint8_t>;

double share_that_moved(const Greys& now, const Greys& previous) {
  if (now.size() != previous.size()) return 1;
  cv::Mat steps;
  cv::absdiff(now, previous, steps);
  return cv::countNonZero(steps > kVisibleStep) / static_cast<double>(now.size());
}

}  // namespace

bool SmearGuard::admits(const Sample& sample, int losses) {
  Greys now;
  cv::Mat(sample.image.pixels).convertTo(now, CV_8U, std::ldexp(1.0, 8 - sample.bits));
  // The lost frame may have held the very last of a movement, so earlier ones count too.
  moving_share_ = std::max(moving_share_ / 2, share_that_moved(now, previous_));
  if (losses < losses_) smeared_share_ = 0;
  if (losses != losses_ && losses > 0) smeared_share_ += moving_share_;
  losses_ = losses;
  previous_ = std::move(now);
  if (smeared_share_ <= kHarmlessShare) clean_at_ = sample.seconds;
  return smeared_share_ <= kHarmlessShare || sample.seconds - clean_at_ > kLongestSmearSeconds;
}

}  // namespace topowatch
