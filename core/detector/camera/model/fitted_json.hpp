#pragma once

#include <string_view>

namespace topowatch::camera {

// The text of fitted.json. It is a unit by itself, so that a benchmark can link another.
std::string_view fitted_json();

}  // namespace topowatch::camera
