#pragma once

#include <string>

#include "core/detector/camera/camera.hpp"

// The ways in which a changed view becomes normal. ChangeDetector documents them.
namespace topowatch::camera {

void accept_view(Camera& camera, const std::string& lesson);
void dismiss_change(Camera& camera, const std::string& lesson, const std::string& key);
void forget_lesson(Camera& camera, const std::string& lesson);
// After `accept_after_seconds`, a thing belongs to the scene. Time mends no fault.
void accept_old_objects(Camera& camera);

}  // namespace topowatch::camera
