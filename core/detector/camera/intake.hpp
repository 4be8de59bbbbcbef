#pragma once

#include "core/detector/camera/camera.hpp"

// How samples of any size, depth and timing are brought to what the camera has learnt.
namespace topowatch::camera {

// Makes the canvas, or changes it and the memories to suit the sample.
void fit_canvas(Camera& camera, const Sample& sample);
// An outage counts for no hold: the view after it is compared with the view before.
Moment moment_of(const Camera& camera, const Sample& sample, bool after_gap);

}  // namespace topowatch::camera
