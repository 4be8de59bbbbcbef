#include "daemon/store/incident.hpp"

#include <algorithm>

namespace topowatch {
namespace {

// A change is logged once for each zone that it touches. Two things can come in one frame.
bool is_same_change_elsewhere(const Alert& alert, const Alert& start) {
  return alert.opens && alert.kind == start.kind && alert.zone != start.zone && alert.frame &&
         alert.frame == start.frame && alert.detected_frame == start.detected_frame &&
         (alert.kind != "object" ||
          (alert.region.x == start.region.x && alert.region.y == start.region.y));
}

bool takes_the_place_of(const Alert& alert, const Alert& active) {
  if (alert.is_health()) return active.is_health();
  return active.id == alert.ends || active.id == alert.id;
}

}  // namespace

std::optional<Incident> follow_alert(std::vector<Incident>& open, const LoggedAlert& alert) {
  const auto is_replaced = [&](const Alert& other) { return takes_the_place_of(alert, other); };
  auto incident = std::ranges::find_if(open, [&](const Incident& one) {
    return std::ranges::any_of(one.active, is_replaced) ||
           is_same_change_elsewhere(alert, one.start);
  });
  if (incident == open.end()) {
    if (!alert.stays_open()) return std::nullopt;
    incident = open.insert(incident, {.start = alert});
  }
  std::erase_if(incident->active, is_replaced);
  if (alert.stays_open()) {
    incident->active.push_back(alert);
  } else {
    incident->ends_in_zones.push_back({alert.position, alert.next});
  }
  if (incident->is_open()) return *incident;
  Incident ended{std::move(incident->start), alert};
  open.erase(incident);
  return ended;
}

}  // namespace topowatch
