#include "core/detector/camera/camera.hpp"

#include <algorithm>
#include <utility>

#include "core/detector/explain/describe.hpp"

namespace topowatch::camera {

Camera::Camera(DetectorOptions chosen, Replay frames)
    : options(std::move(chosen)), replay(std::move(frames)), holds(holds_of(options)) {
  states.emplace_back(options);
  if (has_own_features(options)) embedder.emplace(options.embedding);
}

// The hold's first picture may be from before the change.
ViewMemory Camera::present_view() const {
  std::vector<TimedFrame> pictures;
  for (const TimedFrame* one : across_hold(recent, std::min(holds.view, kViewHold)))
    pictures.push_back(*one);
  if (!pictures.empty()) pictures.erase(pictures.begin());
  return view_of(pictures, *canvas);
}

bool Camera::is_settled() const {
  const double patience = options.accept_after_seconds;
  return std::ranges::all_of(ledger.incidents, [&](const Incident& one) {
    return !one.is_active() || std::ranges::count(options.mute, one.fault->kind) > 0 ||
           (patience > 0 && now.elapsed - one.since >= patience);
  });
}

std::vector<std::string> Camera::zones_under(const cv::Mat1b& mask) const {
  std::vector<std::string> zones;
  const double least = std::clamp(options.min_area.value_or(0), kSmallestObject, 0.99);
  for (const Canvas::Area& area : canvas->areas) {
    if (cv::countNonZero(mask & area.mask) > least * area.pixels) zones.push_back(area.zone);
  }
  return zones;
}

std::vector<float> Camera::features_of(const Sample& sample) {
  if (!embedder) return {};
  cv::Mat1b watched(canvas->size, 0);
  for (const Canvas::Area& area : canvas->areas) watched |= area.mask;
  Image image = sample.image;
  cv::Mat1f(image.height, image.width, image.pixels.data())
      .setTo(std::nanf(""), resized(watched, {image.width, image.height}) < 128);
  const std::span<const double> features = embedder->embed(image);
  return {features.begin(), features.end()};
}

void Camera::drop_past_states() {
  for (std::size_t state = states.size() - 1; state > 0; --state) {
    if (std::ranges::any_of(ledger.incidents, [&](const Incident& one) {
          return one.is_active() && one.state == state - 1;
        }))
      continue;
    if (state + 1 == states.size()) reset_searches();
    states.erase(states.begin() + static_cast<std::ptrdiff_t>(state));
    for (Incident& one : ledger.incidents) one.state -= one.state >= state ? 1 : 0;
  }
}

void Camera::reset_searches() {
  light = {};
  search = {};
  arriving.clear();
}

void Camera::relearn_present_state() {
  present() = ViewWatch(options);
  present().add_view(present_view());
  reset_searches();
}

Region region_in(const cv::Mat1b& mask) {
  const cv::Mat1b ones = mask / 255;
  return region_of({ones.begin(), ones.end()}, mask.cols);
}

}  // namespace topowatch::camera
