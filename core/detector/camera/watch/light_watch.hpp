#pragma once

#include <deque>
#include <optional>

#include "core/detector/camera/memory/view_memory.hpp"

namespace topowatch::camera {

// Notices lamps and infrared being switched: light that changes at once, and by more than exposure
// does. Dusk and clouds are slower. A known light leaves no residual, so this looks at the light of
// a moment ago instead.
class LightWatch {
 public:
  struct Switch {
    Moment onset;
    Light before;
    int samples = 0;
  };

  // Of the sample's light against that of a moment ago, or against that before the switch.
  [[nodiscard]] double evidence(const Texture& texture) const;
  void observe(const Comparison& now, double sensitivity);
  [[nodiscard]] const std::optional<Switch>& switched() const { return switched_; }
  // In the latest sample. A switch outlives a few that do not show it.
  [[nodiscard]] bool shows_switch() const { return switched_ && misses_ == 0; }

 private:
  struct Earlier {
    double watched = 0;
    Texture texture;
  };

  std::deque<Earlier> past_;
  std::optional<Switch> switched_;
  int misses_ = 0;
};

}  // namespace topowatch::camera
