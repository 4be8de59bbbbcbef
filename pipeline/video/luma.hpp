#pragma once

#include <optional>

#include "core/image.hpp"
#include "pipeline/video/libav.hpp"
#include "pipeline/video/plane_reducer.hpp"

namespace topowatch {

// The values that stand for black and for white.
struct LumaRange {
  float black = 0;
  float white = 255;
  bool operator==(const LumaRange&) const = default;
};

int bits_of(const AVFrame& frame);
LumaRange levels_of(const AVFrame& frame);
bool has_colour(const AVFrame& frame);

// The frame's own bytes, where that component (Y, Cb, Cr) is a plane of them.
std::optional<Plane> byte_plane(const AVFrame& frame, int component);
// Brightness at the frame's own depth and levels, from any pixel format; BT.601 for RGB.
void extract_luma(const AVFrame& frame, Image& luma);
// The share of pixels that are near the middle of their range.
double grey_share(const AVFrame& frame);
void convert_levels(Image& image, LumaRange from, LumaRange to);

}  // namespace topowatch
