#include "core/detector/camera/camera.hpp"

#include <algorithm>
#include <functional>

namespace topowatch::camera {
namespace {

// Changes every remembered picture, and measures the views anew.
void rework_views(Camera& camera, const std::function<void(Frame&)>& change) {
  for (ViewWatch& state : camera.states) {
    ViewWatch reworked(camera.options);
    for (const ViewMemory& view : state.views()) {
      if (!view.learnt()) continue;
      ViewMemory::Past past{.references = view.past().references, .lesson = view.past().lesson};
      for (ViewMemory::Reference& reference : past.references) change(reference.frame);
      reworked.add_view({std::move(past), *camera.canvas});
    }
    state = std::move(reworked);
  }
  camera.reset_searches();
}

// A smaller picture has less detail than was learnt, and that is no blur.
void follow_smaller_samples(Camera& camera, cv::Size size) {
  Canvas& canvas = *camera.canvas;
  const int longest = std::max(size.width, size.height);
  const int learnt = std::max(canvas.sample.width, canvas.sample.height);
  if (longest >= std::min(learnt, kLongBlocks * kBlockSide)) return;
  canvas.sample = {std::max(1, canvas.sample.width * longest / learnt),
                   std::max(1, canvas.sample.height * longest / learnt)};
  rework_views(camera, [&](Frame& frame) {
    frame.tones = resized(resized(frame.tones, canvas.sample), canvas.size);
  });
}

}  // namespace

void fit_canvas(Camera& camera, const Sample& sample) {
  const cv::Size size(sample.image.width, sample.image.height);
  // Deep data seldom fills its range, so the levels follow the frames until a view is learnt.
  if (!camera.states.front().memory().learnt()) {
    const Levels best = levels_for(sample.image, sample.bits);
    if (!camera.canvas || clips(camera.canvas->levels, best) ||
        squeezes(camera.canvas->levels, best)) {
      camera.canvas.emplace(camera.canvas ? camera.canvas->sample : size, best, camera.options);
      camera.states.front() = ViewWatch(camera.options);
    }
  }
  follow_smaller_samples(camera, size);
  if (std::exchange(camera.lacks_colour, false)) {
    const Frame coloured = camera.canvas->frame_of(sample);
    rework_views(camera, [&](Frame& frame) { frame.chroma = coloured.chroma; });
  }
}

// The stream's time does not tell how long the daemon was down, so that counts as a short while.
Moment moment_of(const Camera& camera, const Sample& sample, bool after_gap) {
  const Moment& before = camera.now;
  const bool restored = before.frame < 0 && before.elapsed > 0;
  const double passed = before.frame < 0 ? 1e-3 : std::max(sample.seconds - before.seconds, 1e-6);
  const double step = after_gap ? 1e-3 : passed;
  return {.frame = sample.frame,
          .seconds = sample.seconds,
          .watched = before.watched + step,
          .elapsed = before.elapsed + (restored ? kLearningDelay : passed),
          .step = after_gap ? before.step : step,
          .after_gap = after_gap && (restored || before.frame >= 0)};
}

}  // namespace topowatch::camera
