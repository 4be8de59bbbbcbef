#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "core/embedding/frame_embedder.hpp"
#include "core/polygon.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

struct EmbedOptions {
  EmbeddingOptions embedding;
  Polygon region;   // empty: the whole frame
  int threads = 0;  // 0: one per core
  // Of the persistence image, one for each sigma. Empty: from the first frame.
  std::vector<PersistenceGrid> grids;
};

// Valid during the call that receives it.
struct EmbeddedFrame {
  FrameStamp stamp;
  std::span<const double> features;  // in the order of feature_names(options.embedding)
  // One entry for each sigma. Their pixels count within `image`.
  std::span<const Diagrams> diagrams;
  const Image& image;     // the frame, or the region's bounding box with NaN outside the region
  int left = 0, top = 0;  // of `image` within the frame
  // The source's notes that came with this frame; a watched folder has no end at which to ask.
  std::span<const std::string> new_notes;
};

// Embeds every frame at full size, holding a few for each thread. `receive` gets them in order, one
// call at a time but on any of the threads, and sees the same values for any number of threads.
// An error from the source is thrown once the frames before it were received; one from `receive`
// ends the run at once. Returns the number of frames.
std::int64_t embed_source(FrameSource& source, const EmbedOptions& options,
                          const std::function<void(const EmbeddedFrame&)>& receive);

// The value of --region: x1,y1,x2,y2,... as fractions of the frame from its top left. Two corners
// are a rectangle. Throws std::invalid_argument.
Polygon parse_region(const std::string& text);

}  // namespace topowatch
