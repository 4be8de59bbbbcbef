#pragma once

#include <deque>
#include <optional>

#include "core/detector/camera/measure/residuals.hpp"
#include "core/detector/camera/measure/texture.hpp"

namespace topowatch::camera {

// The measures of one past picture, or the best of one day.
struct PastMeasures {
  double elapsed = 0;
  Light light = Light::Zero();
  CoarseMeasures measures;
};

// The latest time that today's weather has not touched, for a view that is known since `first`.
double before_weather(double first, double now);

// The slow time scale: the best of the last day, against the best of earlier days. Weather passes,
// and dirt does not.
struct Days {
  // Call for every sample. Gives residuals about once an hour, when there are days to compare with.
  std::optional<Residuals> observe(const PastMeasures& now, const BlockMap& seen, bool learning);
  void forget_since(double elapsed);

  std::deque<PastMeasures> hours;  // of the last day
  std::deque<PastMeasures> bests;  // spread over all the days since the first
};

}  // namespace topowatch::camera
