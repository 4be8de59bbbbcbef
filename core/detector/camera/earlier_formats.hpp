#pragma once

#include <stdexcept>
#include <string_view>

#include "core/detector/camera/camera.hpp"

// All of these throw std::out_of_range for a baseline that cannot be used.
namespace topowatch::camera {

// Formats 1 and 2, into a new camera. Their pictures become its references.
void restore_earlier_format(Camera& camera, std::string_view saved);

void open_canvas(Camera& camera, cv::Size sample, Levels levels);
inline void expect(bool sound) {
  if (!sound) throw std::out_of_range("a baseline contradicts itself");
}

}  // namespace topowatch::camera
