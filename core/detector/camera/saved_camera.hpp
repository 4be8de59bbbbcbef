#pragma once

#include <stdexcept>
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

// Formats 1 and 2, into a new camera. Their pictures become its references.
void restore_earlier_format(Camera& camera, std::string_view saved);

void open_canvas(Camera& camera, cv::Size sample, Levels levels);
inline void expect(bool sound) {
  if (!sound) throw std::out_of_range("a baseline contradicts itself");
}

}  // namespace topowatch::camera
