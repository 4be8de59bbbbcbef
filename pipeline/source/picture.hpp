#pragma once

#include "core/image.hpp"

namespace topowatch {

// Grey, stretched between the image's 0.5% and 99.5% quantiles; NaN is black.
Picture stretch_to_picture(const Image& image);

// Detectors fill the gaps between their modules, and dead pixels, with one value at an end of their
// type, or a negative one. Beside it the picture would be black, so this makes such pixels NaN.
// For display only, and before any averaging of neighbours.
Image without_gaps(Image frame);

}  // namespace topowatch
