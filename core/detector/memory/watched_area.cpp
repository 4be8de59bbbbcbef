#include "core/detector/memory/watched_area.hpp"

#include <opencv2/imgproc.hpp>

#include <algorithm>

namespace topowatch {
namespace {

// Also hides a rim of one pixel, since reducing a frame smears what is inside over the polygon's
// edge.
void hide(std::vector<std::uint8_t>& visible, const Polygon& polygon, int width, int height) {
  std::vector<std::uint8_t> inside = rasterise(polygon, width, height);
  cv::Mat1b hidden(height, width, inside.data());
  cv::dilate(hidden, hidden, cv::Mat());
  cv::Mat1b(height, width, visible.data()).setTo(0, hidden);
}

}  // namespace

WatchedArea watched_area(const Polygon& zone, const std::vector<Polygon>& ignore, int width,
                         int height) {
  WatchedArea area;
  area.visible.assign(static_cast<std::size_t>(width) * height, 1);
  for (const Polygon& polygon : ignore) hide(area.visible, polygon, width, height);
  area.watched = zone.empty() ? area.visible : rasterise(zone, width, height);
  for (std::size_t i = 0; i < area.watched.size(); ++i) area.watched[i] &= area.visible[i];
  area.watched_count = std::count(area.watched.begin(), area.watched.end(), 1);
  return area;
}

}  // namespace topowatch
