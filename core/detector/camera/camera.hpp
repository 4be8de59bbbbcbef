#pragma once

#include <optional>

#include "core/detector/camera/ledger.hpp"
#include "core/detector/camera/objects/object_search.hpp"
#include "core/detector/camera/watch/light_watch.hpp"
#include "core/detector/camera/watch/view_watch.hpp"

namespace topowatch::camera {

// An object that was dated early, while its frames could still be had, and waits out its hold.
struct DatedPatch {
  Patch patch;
  Dated dated;
};

// All that is known of one camera. Its parts point to `options`, so it stays where it is.
struct Camera {
  Camera(DetectorOptions chosen, Replay frames);
  Camera(const Camera&) = delete;
  Camera& operator=(const Camera&) = delete;

  [[nodiscard]] ViewWatch& present() { return states.back(); }
  [[nodiscard]] const ViewWatch& present() const { return states.back(); }
  // The view of the last hold.
  [[nodiscard]] ViewMemory present_view() const;
  // Whether every open fault is so old, or so muted, that the view is watched as it now is.
  [[nodiscard]] bool is_settled() const;
  [[nodiscard]] std::vector<std::string> zones_under(const cv::Mat1b& mask) const;
  // The picture's own features, if the user has chosen any.
  std::vector<float> features_of(const Sample& sample);
  // Drops the states that no open fault leads to.
  void drop_past_states();
  // The present state has changed, so what was compared with the old one is void.
  void forget_the_moment();

  const DetectorOptions options;
  const Replay replay;
  const Holds holds;
  std::optional<Canvas> canvas;  // from the first sample on
  std::optional<FrameEmbedder> embedder;

  // The first is the normal one. Each later one is the camera as an open fault has left it, so that
  // a further change is found too. Only the last learns.
  std::vector<ViewWatch> states;
  LightWatch light;
  ObjectSearch search;
  std::vector<DatedPatch> arriving;
  BlockMap habit = BlockMap::Zero();  // how many things have lately come to each place
  Ledger ledger;

  Moment now;
  std::deque<Picture> recent;  // of the last hold
  bool lacks_colour = false;   // its one view comes from a baseline of format 1
};

Region region_in(const cv::Mat1b& mask);

}  // namespace topowatch::camera
