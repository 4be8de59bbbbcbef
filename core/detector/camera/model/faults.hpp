#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "core/detector/camera/measure/tuning.hpp"
#include "core/detector/interface/change.hpp"

namespace topowatch::camera {

// What finds a fault. A blank picture and a shift are plain measurements.
enum class Test { regression, blank, shift };

// One thing that can be wrong with a view.
struct Fault {
  std::string_view name;  // in saved baselines, and of its class in the fitted file
  ChangeKind kind;
  double Holds::*hold;
  Test test = Test::regression;
  double least_shift = 0;
  bool local = false;             // it has a place, and concerns only the zones there
  int key_frames = kHoldSamples;  // that confirm it, where only those are decoded

  [[nodiscard]] constexpr bool is_nudge() const { return least_shift == kNudgedShare; }
};

// A new fault is a row here, and a drawing of it in bench/camera/. Glare and coloured light come
// and go as lamps do, so what resembles them has the lamps' hold.
inline constexpr std::array kFaults{
    Fault{.name = "blank",
          .kind = ChangeKind::covered,
          .hold = &Holds::view,
          .test = Test::blank,
          .key_frames = kBlankSamples},
    Fault{"shifted", ChangeKind::moved, &Holds::view, Test::shift, kMovedShare},
    Fault{"nudged", ChangeKind::moved, &Holds::object, Test::shift, kNudgedShare},
    Fault{.name = "covered", .kind = ChangeKind::covered, .hold = &Holds::view, .local = true},
    Fault{"moved", ChangeKind::moved, &Holds::view},
    Fault{"defocused", ChangeKind::defocused, &Holds::view},
    Fault{"haze", ChangeKind::haze, &Holds::light},
    Fault{.name = "structure", .kind = ChangeKind::structure, .hold = &Holds::light, .local = true},
    Fault{"colour", ChangeKind::colour, &Holds::light},
    Fault{"noise", ChangeKind::noise, &Holds::light}};

// Null for an unknown name.
inline const Fault* fault_named(std::string_view name) {
  const auto* found = std::ranges::find(kFaults, name, &Fault::name);
  return found == kFaults.end() ? nullptr : found;
}

}  // namespace topowatch::camera
