#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace topowatch {

enum class ChangeKind {
  covered,
  defocused,
  moved,
  lighting,
  haze,
  noise,
  object,
  structure,
  colour
};
inline constexpr std::array<std::string_view, 9> kChangeKindNames{
    "covered", "defocused", "moved", "lighting", "haze", "noise", "object", "structure", "colour"};
constexpr std::string_view name_of(ChangeKind kind) {
  return kChangeKindNames[static_cast<std::size_t>(kind)];
}

// A drift has no one moment, and its interval spans it.
enum class Shape { step, drift };
constexpr std::string_view name_of(Shape shape) { return shape == Shape::step ? "step" : "drift"; }

struct Driver {
  std::string feature;
  double snr = 0;
  bool rose = false;
};

// Where the picture changed. The box and the area are fractions of the frame.
struct Region {
  double x = 0, y = 0, width = 1, height = 1;
  double area = 1;
  int mask_width = 0, mask_height = 0;
  std::vector<std::uint8_t> mask;  // 1 where changed; empty when the change has no one place
};

// Frames are the source's own, whatever was skipped.
struct Change {
  std::int64_t frame = 0;  // the first changed one
  std::int64_t detected_frame = 0;
  double seconds = 0;  // stream time of `frame`
  double detected_seconds = 0;
  double probability = 0;  // posterior mass on `frame`, given that there is a change
  std::pair<std::int64_t, std::int64_t> interval;  // 95%, both ends included
  std::vector<std::pair<std::int64_t, double>> posterior;
  std::vector<Driver> drivers;  // strongest first
  double evidence = 0;          // the test's statistic over its threshold: at least 1
  std::string test;             // which test gave that evidence
  ChangeKind kind = ChangeKind::structure;
  Region region;
  std::string zone;  // empty for the whole frame
  std::string summary;
  bool during_gap = false;  // it happened while nothing was seen; `frame` is the first one after
  Shape shape = Shape::step;
  std::string key;           // names it among all the changes of its source
  std::string ends;          // the key of the change that this one undoes
  bool opens = false;        // it stays open until another ends it
  bool routine = false;      // the view went to a look that it is known to have
  bool unconfirmed = false;  // the recording ended before it had lasted its hold
};

// `number` is the change's frame, or its place among the changes of the run.
inline std::string change_key(const std::string& run_id, std::int64_t number,
                              const Change& change) {
  return run_id + '/' + std::to_string(number) + '/' + std::string(name_of(change.kind)) + '/' +
         change.zone;
}

struct OpenChange {
  std::string key;
  ChangeKind kind = ChangeKind::structure;
  std::string zone;
  std::string summary;
  bool operator==(const OpenChange&) const = default;
};

}  // namespace topowatch
