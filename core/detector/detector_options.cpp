#include "core/detector/detector_options.hpp"

namespace topowatch {

DetectorOptions detector_preset(Profile profile) {
  if (profile == Profile::camera) return {};
  return {.profile = Profile::lab,
          .embedding = {.sigmas = {2.0}},
          .frames_per_second = 0,
          .longest_side = 0};
}

}  // namespace topowatch
