#include "core/detector/interface/detector_options.hpp"
#include "core/embedding/frame_embedder.hpp"

#include <sstream>
#include <stdexcept>

namespace topowatch {
namespace {

void require_within(const char* name, double value, OptionRange range) {
  const auto [least, most] = range;
  if (value >= least && value <= most) return;
  std::ostringstream message;
  message << name << " is " << value << ", but must be from " << least << " to " << most;
  throw std::invalid_argument(message.str());
}

void require_polygon(const std::string& name, const Polygon& polygon) {
  if (polygon.size() < 3) throw std::invalid_argument(name + " needs at least three corners");
}

}  // namespace

DetectorOptions detector_preset(Profile profile) {
  if (profile == Profile::camera) return {};
  return {.profile = Profile::lab,
          .hold_seconds = 0,
          .embedding = {.sigmas = {2.0}},
          .frames_per_second = 0,
          .longest_side = 0};
}

void validate(const DetectorOptions& options) {
  require_within("hold", options.hold_seconds.value_or(0), kHoldRange);
  require_within("sensitivity", options.sensitivity, kSensitivityRange);
  require_within("min_area", options.min_area.value_or(0), kMinAreaRange);
  require_within("accept_after", options.accept_after_seconds, kAcceptAfterRange);
  require_within("false_alarm_frames", options.false_alarm_frames, kFalseAlarmFramesRange);
  for (const Polygon& polygon : options.ignore) require_polygon("a polygon to ignore", polygon);
  for (const Zone& zone : options.zones) require_polygon("zone " + zone.name, zone.polygon);

  const std::size_t features = FrameEmbedder(options.embedding).names().size();
  const BetaPrior& prior = options.beta_prior;
  if ((!prior.mean.empty() && prior.mean.size() != features) ||
      (!prior.covariance.empty() && prior.covariance.size() != features * features)) {
    throw std::invalid_argument("the prior is not for this embedding's " +
                                std::to_string(features) + " features");
  }
}

}  // namespace topowatch
