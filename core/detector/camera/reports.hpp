#pragma once

#include "core/detector/camera/camera.hpp"

// Each of these enters in the camera's ledger what has lasted its hold, and what has ended.
// `at_end` of a recording, a part of the hold is enough.
namespace topowatch::camera {

void report_faults(Camera& camera, bool at_end);
void end_faults(Camera& camera);
void watch_light(Camera& camera);

void watch_objects(Camera& camera);
void report_objects(Camera& camera, bool at_end);
// Of a patch that is in the view now.
void report_object(Camera& camera, const Patch& patch, Change change, double since);

}  // namespace topowatch::camera
