#pragma once

#include <cmath>

#include "core/image.hpp"

namespace topowatch {

// How far the scene has moved in the picture, in pixels to the right and down.
struct StageOffset {
  double x = 0, y = 0;

  [[nodiscard]] double length() const { return std::hypot(x, y); }
  StageOffset operator+(StageOffset other) const { return {x + other.x, y + other.y}; }
  StageOffset operator-(StageOffset other) const { return {x - other.x, y - other.y}; }
  StageOffset operator*(double factor) const { return {x * factor, y * factor}; }
};

struct StageMatch {
  StageOffset offset;
  double likeness = 0;  // the pictures' correlation there; 0 if they have no detail in common
};

// By cross-correlation, to a fraction of a pixel. The pictures have one size.
StageMatch match_pictures(const Image& earlier, const Image& later);

// Follows the scene through frames of one size. Each is matched with the running average of those
// before it, so noise does not add up along the path.
class StageTracker {
 public:
  // From the first frame. A frame that matches nowhere stays where the one before it was.
  StageMatch push(const Image& frame);

 private:
  Image reference_;  // where the first frame lay
  StageOffset offset_;
  int count_ = 0;
};

// Puts the scene back by `offset`; what lay outside the frame is NaN. Fractions are shifted by the
// phases of the Fourier transform. Interpolation would smooth the noise more in some frames than in
// others, and the features would show that.
void move_back(Image& frame, StageOffset offset);

}  // namespace topowatch
