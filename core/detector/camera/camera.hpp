#pragma once

#include <optional>

#include "core/detector/camera/ledger.hpp"
#include "core/detector/camera/objects/object_search.hpp"
#include "core/detector/camera/watch/light_watch.hpp"
#include "core/detector/camera/watch/view_watch.hpp"
#include "core/embedding/frame_embedder.hpp"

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
  void reset_searches();
  // The view from now on takes the place of whatever the last state had learnt.
  void relearn_present_state();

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
  std::deque<TimedFrame> recent;  // of the last hold
  bool lacks_colour = false;      // its one view comes from a baseline of format 1
};

Region region_in(const cv::Mat1b& mask);

// The steps that act on a camera. Each group is in the file that it names.

// sample_fit.cpp: samples of any size, depth and timing are brought to what the camera has learnt.
// Makes the canvas, or changes it and the memories to suit the sample.
void fit_canvas(Camera& camera, const Sample& sample);
// An outage counts for no hold: the view after it is compared with the view before.
Moment moment_of(const Camera& camera, const Sample& sample, bool after_gap);

// fault_reports.cpp: what has lasted its hold, and what has ended, goes into the ledger. At the end
// of a recording (`at_end`), a part of the hold is enough.
void report_faults(Camera& camera, bool at_end);
void end_faults(Camera& camera);
void watch_light(Camera& camera);

// object_reports.cpp: the same for objects.
void watch_objects(Camera& camera);
void report_objects(Camera& camera, bool at_end);
// Of a patch that is in the view now.
void report_object(Camera& camera, const Patch& patch, Change change, double since);

// lessons.cpp: the ways in which a changed view becomes normal. ChangeDetector documents them.
void accept_view(Camera& camera, const std::string& lesson);
void dismiss_change(Camera& camera, const std::string& lesson, const std::string& key);
void forget_lesson(Camera& camera, const std::string& lesson);
// After `accept_after_seconds`, a thing belongs to the scene. Time mends no fault.
void accept_old_objects(Camera& camera);

}  // namespace topowatch::camera
