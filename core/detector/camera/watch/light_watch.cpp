#include "core/detector/camera/watch/light_watch.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch::camera {

double LightWatch::evidence(const Texture& texture) const {
  if (past_.empty()) return 0;
  const Texture& was = past_.front().texture;
  const auto typical = [&](const BlockMap& map) -> double {
    return quantile(values_where(map, texture.seen), 0.5);
  };
  const BlockMap step = texture.brightness - was.brightness;
  const double gain = typical(step), uneven = typical((step - gain).abs());
  const double colour =
      typical(((texture.blue - was.blue).square() + (texture.red - was.red).square()).sqrt());
  // A crowd makes the picture uneven too, but leaves the whole as bright and as colourful.
  const double lit = std::clamp((std::abs(gain) + 2 * colour) / kLightStep - 1, 0.0, 1.0);
  return lit * (std::max(std::abs(gain) - kExposureSwing, 0.0) + uneven + colour / 2) / kLightStep;
}

void LightWatch::observe(const Comparison& now, double sensitivity) {
  const double watched = now.moment.watched;
  if (!switched_) {
    while (past_.size() > 1 && watched - past_[1].watched >= kSwitchSeconds) past_.pop_front();
    if (now.moment.after_gap && past_.size() > 1) past_.erase(past_.begin(), past_.end() - 1);
    // Between slow pictures, a switch cannot be told from the weather.
    if (pace_of(now.moment) > 0 && !now.moment.after_gap) past_.clear();
  }
  const double strength = evidence(now.texture) * sensitivity;
  if (!switched_ && strength >= 1) switched_ = {now.moment, past_.front().texture.light};
  if (!switched_) return past_.push_back({watched, now.texture});
  // The exposure takes back a part of the switch, and someone may pass the lens. Between slow
  // samples, though, the light may as well have been switched back.
  misses_ = strength >= kSwitchKept ? 0 : misses_ + 1;
  ++switched_->samples;
  const int allowed = pace_of(now.moment) > 0 ? 0 : std::min(switched_->samples / 4, kHoldSamples);
  if (misses_ > allowed) *this = {};
}

}  // namespace topowatch::camera
