#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/detector/interface/detector_options.hpp"
#include "core/detector/memory/observation.hpp"
#include "core/embedding/diagram_features.hpp"

namespace topowatch {

struct SavedZone {
  std::uint64_t settings = 0;          // a digest of all that decides what the features mean
  Observations baseline;               // with thumbnails
  Observations series;                 // consecutive features alone, for the rank test
  std::vector<PersistenceGrid> grids;  // of a persistence image
};

struct SavedScene {
  int width = 0;  // of the samples
  int height = 0;
  Levels levels;
  std::vector<SavedZone> zones;
  std::int64_t serial = 0;  // of the next change
  std::string run_id;       // of the run that saved it
};

std::uint64_t settings_digest(const DetectorOptions& options, const Zone& zone,
                              const std::vector<std::string>& features);

// Format 1, little-endian: "TWBL", u32 version, the scene's fields in the order above with a u32
// count before each list, and the digest of all that. An observation is an unused f64, its f32
// features and its thumbnail (u32 width, u32 height, bytes; 0 x 0 for none). A grid is four f64.
// The run's id fills the rest, with no count. Without one the serial is absent too, as in 0.1.0.
std::string encode_scene(const SavedScene& scene);
// Nothing for bytes that are damaged or of an unknown version.
std::optional<SavedScene> decode_scene(std::string_view bytes);

}  // namespace topowatch
