#include "core/detector/explain/describe.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace topowatch {
namespace {

// The first and last of the sorted coordinates, without the outer 2% at each end.
std::pair<int, int> extent_of(std::vector<int>& coordinates) {
  std::ranges::sort(coordinates);
  const std::size_t strays = coordinates.size() / 50;
  return {coordinates[strays], coordinates[coordinates.size() - 1 - strays]};
}

}  // namespace

std::string place_of(const Region& region) {
  if (region.width > 0.75 && region.height > 0.75) return "across the picture";
  static constexpr std::array<std::array<const char*, 3>, 3> kPlaces{
      {{"at the top left", "at the top", "at the top right"},
       {"on the left", "in the middle of the view", "on the right"},
       {"at the bottom left", "at the bottom", "at the bottom right"}}};
  const auto third = [](double centre) { return std::min(static_cast<int>(centre * 3), 2); };
  return kPlaces[third(region.y + region.height / 2)][third(region.x + region.width / 2)];
}

std::string what_happened(const Change& change, const ChangeRatios& ratios) {
  const Region& region = change.region;
  switch (change.kind) {
    case ChangeKind::covered:
      if (region.mask.empty()) return "The lens is covered, or the picture is blank";
      return "Something covers about " +
             std::to_string(std::max(10 * std::lround(region.area * 10), 10L)) + "% of the picture";
    case ChangeKind::defocused:
      return "The picture has lost its sharpness";
    case ChangeKind::moved:
      return "The camera has moved, or shows another scene";
    case ChangeKind::lighting:
      if (ratios.brightness < 0.8) return "The light has changed: the scene is darker";
      if (ratios.brightness > 1.25) return "The light has changed: the scene is brighter";
      return "The light has changed";
    case ChangeKind::haze:
      return "Haze or smoke has washed out the picture";
    case ChangeKind::noise:
      return ratios.grain > 1 ? "The picture has become noisy" : "The picture's noise has fallen";
    case ChangeKind::object:
      return (region.area < 0.01 ? "Something small has appeared or gone "
                                 : "Something has appeared or gone ") +
             place_of(region);
    case ChangeKind::colour:
      return "The picture has taken on a false colour";
    case ChangeKind::structure:
      break;
  }
  if (region.mask.empty())
    return "The pattern of light and dark spots has changed throughout the picture";
  return "Scattered spots have appeared or gone " + place_of(region);
}

Region region_of(std::vector<std::uint8_t> mask, int width) {
  const int height = static_cast<int>(mask.size()) / width;
  std::vector<int> xs, ys;
  for (int i = 0; i < std::ssize(mask); ++i) {
    if (mask[i] == 0) continue;
    xs.push_back(i % width);
    ys.push_back(i / width);
  }
  if (xs.empty()) return {};
  const auto [left, right] = extent_of(xs);
  const auto [top, bottom] = extent_of(ys);
  return {.x = static_cast<double>(left) / width,
          .y = static_cast<double>(top) / height,
          .width = (right + 1.0 - left) / width,
          .height = (bottom + 1.0 - top) / height,
          .area = static_cast<double>(xs.size()) / (width * height),
          .mask_width = width,
          .mask_height = height,
          .mask = std::move(mask)};
}

std::string in_context(std::string sentence, const Change& change) {
  if (!change.zone.empty()) sentence += ", in \u201c" + change.zone + "\u201d";
  if (change.during_gap) sentence += "; it happened while the source was not being watched";
  return sentence + ".";
}

}  // namespace topowatch
