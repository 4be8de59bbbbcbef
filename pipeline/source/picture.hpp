#pragma once

#include "core/image.hpp"
#include "core/picture.hpp"

namespace topowatch {

// Grey, stretched between the image's 0.5% and 99.5% quantiles; NaN is black.
Picture stretch_to_picture(const Image& image);

}  // namespace topowatch
