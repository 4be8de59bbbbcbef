#pragma once

#include <functional>
#include <vector>

#include "core/detector/detector.hpp"

namespace topowatch::scenes {

inline constexpr int kWidth = 80;
inline constexpr int kHeight = 60;
inline constexpr int kRate = 8;

// Changes a frame of the street, given its number.
using Edit = std::function<void(Image&, int)>;

// A textured view without noise; each seed is another one.
Image street(int seed = 1);
void paint(Image& image, int left, int top, int width, int height, float level);
void blur(Image& image, int reach);
Edit from(int onset, const Edit& edit);

// Feeds frames first to last - 1 of the street, edited and with a little sensor noise.
std::vector<Change> play(ChangeDetector& detector, int first, int last, const Edit& edit = {});

}  // namespace topowatch::scenes
