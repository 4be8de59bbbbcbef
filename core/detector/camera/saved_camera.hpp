#pragma once

#include <string>
#include <string_view>

#include "core/detector/camera/camera.hpp"

namespace topowatch::camera {

// Format 3: "TWBL", a little-endian u32 version, one CBOR map, and the u64 digest of all that. A
// reader passes over keys that it does not know, so a field can be added. It takes less than a
// megabyte, which is what a NATS server carries by default.
std::string save_camera(const Camera& camera);
// Into a new camera, from format 1, 2 or 3. False for bytes that are damaged or of an unknown
// version, and the camera must then be thrown away.
bool restore_camera(Camera& camera, std::string_view saved);

}  // namespace topowatch::camera
