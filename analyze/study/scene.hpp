#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/image.hpp"
#include "core/topology/diagram.hpp"

namespace topowatch {

// What the report circles in a frame: dimension 0 for dark, 1 for bright. It is either a fixed
// place that changed, with the difference as its weight, or the extreme pixel of a persistence pair
// that makes the frame look changed.
struct Spot {
  int x = 0, y = 0;  // within the frame
  int dimension = 0;
  double weight = 0;  // what its pair adds to the log odds; for a persistence image, its lifetime
  double radius = 0;  // of a place
};

struct MarkedFrame {
  std::int64_t frame = 0;
  std::vector<Spot> spots;
  std::string picture;
};

struct AveragedFrames {
  std::int64_t first_frame = 0, last_frame = 0;
  Diagrams diagrams;  // of the average; the longest-lived pairs
  std::string picture;
};

// What a change looks like. Pictures are data: URLs.
struct Scene {
  int left = 0, top = 0, width = 0, height = 0;  // of the analysed part of the frame
  AveragedFrames before, after;
  std::string difference_picture;
  double difference_scale = 0;  // in the source's units, where that picture's colours saturate
  std::vector<int> significant_cells;  // features of a persistence image
  std::vector<MarkedFrame> frames;     // around the change
};

// Longest sides, in pixels.
inline constexpr int kAveragePictureSide = 720;
inline constexpr int kFramePictureSide = 480;

Image shrink_to_fit(const Image& image, int longest_side);

// Fills in the scene's pictures. The averages share one grey scale and the frames another, so that
// a change of brightness shows. `frames` are those of scene.frames. The difference is binned to
// about the smoothing `sigma`.
void draw_scene(const Image& before, const Image& after, const std::vector<Image>& frames,
                double sigma, Scene& scene);

}  // namespace topowatch
