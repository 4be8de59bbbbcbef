#pragma once

#include <optional>
#include <vector>

#include "daemon/store/alerts/log_files.hpp"

namespace topowatch {

// A change or an outage, from its first alert to the one that ends it.
struct Incident {
  LoggedAlert start;
  std::optional<Alert> end;
  // While it is open: a change's alert for each zone that it still affects, or the latest alert of
  // an outage.
  std::vector<LoggedAlert> active;
  std::vector<LogSpan> ends_in_zones;  // the alerts that have ended it in its other zones

  [[nodiscard]] bool is_open() const { return !active.empty(); }
};

// The one rule of what is open. Applies a source's next alert to its open incidents, and gives the
// one that the alert has opened, gone on with or ended, if it has.
std::optional<Incident> follow_alert(std::vector<Incident>& open, const LoggedAlert& alert);

}  // namespace topowatch
