#include "pipeline/video/size_watch.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace topowatch {
namespace {

constexpr double kBriefMeanSeconds = 0.25, kLastingMeanSeconds = 2;
// An encoder saves on the frames after a key frame.
constexpr double kAfterKeySeconds = 0.3;
// Added to each size, so that a few bytes more are no jump where packets are all but empty.
constexpr double kHeaderBytes = 50;
constexpr std::size_t kFewestPastSeconds = 6, kMostPastSeconds = 60;
// A jump is usual if one second in so many has its like. So one event does not hide the next.
constexpr std::size_t kRareSeconds = 20;
constexpr double kJumpMargin = 1.5;
constexpr std::array kLeastJumps{0.5, 0.3, 0.3};

}  // namespace

bool SizeWatch::learnt() const { return past_.size() >= kFewestPastSeconds; }

double SizeWatch::observe(double seconds, std::size_t bytes, bool key) {
  // Packets are a little out of order; a long way back is a jump of the clock.
  const double step = std::clamp(seconds - newest_, 0.0, 1.0);
  if (seconds > newest_ || seconds < newest_ - 1) newest_ = seconds;
  since_key_ = key ? 0 : since_key_ + step;
  if (since_key_ < kAfterKeySeconds) return 0;

  const double size = static_cast<double>(bytes) + kHeaderBytes;
  if (!lasting_) lasting_ = brief_ = size;
  brief_ -= (size - brief_) * std::expm1(-step / kBriefMeanSeconds);
  const Jumps jumps{std::log(size / *lasting_), std::log(brief_ / *lasting_),
                    std::log(*lasting_ / brief_)};
  *lasting_ -= (size - *lasting_) * std::expm1(-step / kLastingMeanSeconds);
  double surprise = 0;
  for (std::size_t i = 0; learnt() && i < jumps.size(); ++i) {
    surprise = std::max(surprise, jumps[i] / limits_[i]);
  }
  learn(jumps, step);
  return surprise;
}

void SizeWatch::learn(const Jumps& jumps, double step) {
  for (std::size_t i = 0; i < jumps.size(); ++i) largest_[i] = std::max(largest_[i], jumps[i]);
  if ((filled_ += step) < 1) return;
  past_.push_back(largest_);
  if (past_.size() > kMostPastSeconds) past_.pop_front();
  largest_ = {};
  filled_ = 0;
  for (std::size_t i = 0; i < jumps.size(); ++i) {
    std::vector<double> seen;
    seen.reserve(past_.size());
    for (const Jumps& second : past_) seen.push_back(second[i]);
    const auto usual = seen.begin() + static_cast<std::ptrdiff_t>(seen.size() / kRareSeconds);
    std::ranges::nth_element(seen, usual, std::greater());
    limits_[i] = std::max(kLeastJumps[i], kJumpMargin * *usual);
  }
}

}  // namespace topowatch
