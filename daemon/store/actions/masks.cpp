#include "daemon/store/actions/masks.hpp"

#include <algorithm>
#include <cstdint>
#include <set>

namespace topowatch {
namespace {

constexpr int kGrid = 100;               // cells a side, on which areas are measured
constexpr double kLeastShareLeft = 0.1;  // of what the configuration alone would watch
constexpr double kSmallestZone = 0.005;  // of the view: about a hundred of the detector's pixels

using Cells = std::vector<std::uint8_t>;

Cells without(Cells cells, const std::vector<Polygon>& ignore) {
  for (const Polygon& polygon : ignore) {
    const Cells hidden = rasterise(polygon, kGrid, kGrid);
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i] &= 1 - hidden[i];
  }
  return cells;
}

double share_of_view(const Cells& cells) {
  return static_cast<double>(std::ranges::count(cells, 1)) / (kGrid * kGrid);
}

Masks together(Masks masks, const Masks& more) {
  masks.ignore.insert(masks.ignore.end(), more.ignore.begin(), more.ignore.end());
  masks.zones.insert(masks.zones.end(), more.zones.begin(), more.zones.end());
  return masks;
}

}  // namespace

std::string fault_of(const Masks& configured, const Masks& drawn) {
  if (drawn == Masks{}) return {};
  std::vector<Zone> zones = together(configured, drawn).zones;
  if (zones.empty()) zones.push_back({"", {{0, 0}, {1, 0}, {1, 1}, {0, 1}}});
  std::set<std::string> names;
  for (const Zone& zone : zones) {
    const std::string place = zone.name.empty() ? "the view" : "the zone '" + zone.name + "'";
    if (!names.insert(zone.name).second) return place + " exists already; choose another name";
    const Cells watched = without(rasterise(zone.polygon, kGrid, kGrid), configured.ignore);
    const double left = share_of_view(without(watched, drawn.ignore));
    if (left < kLeastShareLeft * share_of_view(watched)) {
      return "the masks would blind the camera: leave at least a tenth of " + place;
    }
    if (!zone.name.empty() && names.size() > configured.zones.size() && left < kSmallestZone) {
      return place + " is too small to be watched: give it at least 0.5% of the view";
    }
  }
  return {};
}

Masks in_effect(Masks configured, const Masks& drawn) {
  if (!fault_of(configured, drawn).empty()) return configured;
  return together(std::move(configured), drawn);
}

bool hides(const std::vector<Polygon>& ignore, const Region& region) {
  const double right = region.x + region.width, bottom = region.y + region.height;
  const Cells box = rasterise(
      {{region.x, region.y}, {right, region.y}, {right, bottom}, {region.x, bottom}}, kGrid, kGrid);
  return share_of_view(without(box, ignore)) <
         kLeastShareLeft * std::min(region.area, share_of_view(box));
}

}  // namespace topowatch
