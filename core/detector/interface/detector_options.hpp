#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/bclr/beta_prior.hpp"
#include "core/detector/interface/change.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/image.hpp"
#include "core/polygon.hpp"

namespace topowatch {

enum class Profile { camera, lab };

struct Zone {
  std::string name;
  Polygon polygon;
  bool operator==(const Zone&) const = default;
};

// Start from detector_preset(); the defaults here are those of `camera`.
struct DetectorOptions {
  Profile profile = Profile::camera;
  std::optional<double> hold_seconds;  // how long any change must last; unset: each kind its own
  double sensitivity = 1;              // evidence is multiplied by this; 0.1 to 10
  std::optional<double> min_area;  // camera: the smallest object, as a share of the frame or zone
  double accept_after_seconds = 86400;  // camera: a changed view then becomes normal; 0: never
  double false_alarm_frames = 1e7;      // lab: mean frames between false alerts; 100 to 1e12
  std::vector<Polygon> ignore;
  std::vector<Zone> zones;  // when there are any, only they are watched, each by itself
  std::vector<ChangeKind> mute;
  ReferencePicture reference;  // camera
  EmbeddingOptions embedding{.sigmas = {1.0}};
  BetaPrior beta_prior;
  std::uint64_t seed = 1;

  // What the detector wants to be fed; 0 stands for every frame, or for the full size.
  double frames_per_second = 8;
  int longest_side = 160;

  bool operator==(const DetectorOptions&) const = default;
};

// The values that a numeric option may take. Both ends belong to them.
struct OptionRange {
  double least, most;
};
inline constexpr OptionRange kHoldRange{0, 3600}, kSensitivityRange{0.1, 10}, kMinAreaRange{0, 1},
    kAcceptAfterRange{0, 366 * 86400}, kFalseAlarmFramesRange{100, 1e12};

DetectorOptions detector_preset(Profile profile);
// Throws std::invalid_argument naming the option that is out of range.
void validate(const DetectorOptions& options);

}  // namespace topowatch
