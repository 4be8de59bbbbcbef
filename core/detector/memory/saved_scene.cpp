#include "core/detector/memory/saved_scene.hpp"

#include <cmath>
#include <stdexcept>

#include "core/detector/memory/bytes.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kHeader{"TWBL\1\0\0\0", 8};

void put_observations(std::string& bytes, const Observations& observations, bool thumbnails) {
  const Thumbnail none;
  put<std::uint32_t>(bytes, observations.size());
  for (const auto& observation : observations) {
    put(bytes, 1.0);
    put<std::uint32_t>(bytes, observation->features.size());
    for (const float value : observation->features) put(bytes, value);
    const Thumbnail& thumbnail = thumbnails ? *observation->thumbnail : none;
    put<std::uint32_t>(bytes, thumbnail.width);
    put<std::uint32_t>(bytes, thumbnail.height);
    bytes.append(thumbnail.grey.begin(), thumbnail.grey.end());
  }
}

Observations take_observations(std::string_view& bytes) {
  Observations observations;
  for (auto left = take<std::uint32_t>(bytes); left > 0; --left) {
    take<double>(bytes);
    Observation observation;
    for (auto features = take<std::uint32_t>(bytes); features > 0; --features) {
      observation.features.push_back(take<float>(bytes));
    }
    const auto width = take<std::uint32_t>(bytes);
    const auto height = take<std::uint32_t>(bytes);
    const std::string_view grey = take(bytes, std::size_t{width} * height);
    if (!grey.empty()) {
      observation.thumbnail = std::make_shared<Thumbnail>(
          Thumbnail{static_cast<int>(width), static_cast<int>(height), {grey.begin(), grey.end()}});
    }
    observations.push_back(std::make_shared<Observation>(std::move(observation)));
  }
  return observations;
}

SavedScene take_scene(std::string_view bytes) {
  SavedScene scene{take<std::int32_t>(bytes), take<std::int32_t>(bytes), take<Levels>(bytes)};
  for (auto left = take<std::uint32_t>(bytes); left > 0; --left) {
    scene.zones.push_back(
        {take<std::uint64_t>(bytes), take_observations(bytes), take_observations(bytes)});
    for (auto grids = take<std::uint32_t>(bytes); grids > 0; --grids) {
      scene.zones.back().grids.push_back(take<PersistenceGrid>(bytes));
    }
  }
  if (!bytes.empty()) scene.serial = take<std::int64_t>(bytes);
  scene.run_id = bytes;
  return scene;
}

}  // namespace

std::string encode_scene(const SavedScene& scene) {
  std::string bytes(kHeader);
  put<std::int32_t>(bytes, scene.width);
  put<std::int32_t>(bytes, scene.height);
  put(bytes, scene.levels);
  put<std::uint32_t>(bytes, scene.zones.size());
  for (const SavedZone& zone : scene.zones) {
    put(bytes, zone.settings);
    put_observations(bytes, zone.baseline, true);
    put_observations(bytes, zone.series, false);
    put<std::uint32_t>(bytes, zone.grids.size());
    for (const PersistenceGrid& grid : zone.grids) put(bytes, grid);
  }
  if (!scene.run_id.empty()) put(bytes, scene.serial);
  bytes += scene.run_id;
  put(bytes, digest_of(bytes));
  return bytes;
}

std::optional<SavedScene> decode_scene(std::string_view bytes) {
  try {
    return take_scene(body_of(bytes, kHeader));
  } catch (const std::out_of_range&) {
    return std::nullopt;
  }
}

std::uint64_t settings_digest(const DetectorOptions& options, const Zone& zone,
                              const std::vector<std::string>& features) {
  std::string text = options.profile == Profile::lab ? "lab" : "camera";
  const auto add = [&](double value) {
    text.append(",").append(std::to_string(std::llround(value * 1e6)));
  };
  for (const std::string& name : features) text.append(",").append(name);
  for (const double sigma : options.embedding.sigmas) add(sigma);
  std::vector<Polygon> polygons = options.ignore;
  polygons.push_back(zone.polygon);
  for (const Polygon& polygon : polygons) {
    text += ";";
    for (const Point point : polygon) {
      add(point.x);
      add(point.y);
    }
  }
  return digest_of(text);
}

}  // namespace topowatch
