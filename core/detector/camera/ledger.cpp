#include "core/detector/camera/ledger.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/detector/explain/describe.hpp"

namespace topowatch::camera {
namespace {

constexpr std::ptrdiff_t kMostOpen = 32;    // objects; and as many faults, and lessons
constexpr std::ptrdiff_t kDismissible = 8;  // changes that have ended, and can still teach

}  // namespace

void Ledger::announce(Change change, const std::string& zone) {
  change.zone = zone;
  change.summary = in_context(change.summary, change);
  if (run_id.empty()) {
    // Two things can come or go in one frame.
    const auto percent = [](double share) { return std::to_string(std::lround(100 * share)); };
    change.key = change_key(run_id, change.frame, change) + '@' + percent(change.region.x) + ',' +
                 percent(change.region.y) + change.ends;
  } else {
    const bool found_again = change.frame == first_frame && !restored_run_id.empty();
    change.key = change_key(found_again ? restored_run_id : run_id, serial++, change);
  }
  news.push_back(std::move(change));
}

void Ledger::begin(Incident incident, const Change& change, const std::vector<std::string>& zones) {
  if (incident.fault != nullptr && !incident.routine) {
    std::deque<double>& begun = onsets[change.kind];
    if (active(change.kind) == nullptr) begun.push_back(incident.since);
    if (begun.size() > kFlapping.back().onsets) begun.pop_front();
    const auto paused = std::ranges::find_if(incidents, [&](const Incident& one) {
      return one.open && one.pause && one.fault->kind == change.kind &&
             one.nightly == incident.nightly;
    });
    if (paused != incidents.end()) {
      incident.records = paused->records;
      incident.region = paused->region;
      *paused = std::move(incident);
      return;
    }
  }
  for (const std::string& zone : zones) {
    announce(change, zone);
    Change& record = news.back();
    record.opens = incident.open && !incident.routine && !record.unconfirmed;
    incident.records.push_back({record.key, record.kind, zone, record.summary});
  }
  incident.region = change.region;
  incident.region.mask = {};
  incidents.push_back(std::move(incident));
  make_room(change);
}

void Ledger::make_room(const Change& now) {
  const auto surplus = [&](std::ptrdiff_t most, const auto& chosen) {
    return std::ranges::count_if(incidents, chosen) > most ? std::ranges::find_if(incidents, chosen)
                                                           : incidents.end();
  };
  const auto object = surplus(kMostOpen, [](const Incident& one) { return one.open && one.patch; });
  if (object != incidents.end())
    end(*object, now, "Too many changes are open, so the oldest is now taken as normal");
  const auto move = surplus(kMostOpen, [](const Incident& one) {
    return one.is_active() && one.fault->kind == ChangeKind::moved;
  });
  if (move != incidents.end()) end(*move, now, "Later moves of the camera stand for this one");
  const auto past =
      surplus(kDismissible, [](const Incident& one) { return !one.open && one.lesson.empty(); });
  if (past != incidents.end()) incidents.erase(past);
  const auto taught = surplus(kMostOpen, [](const Incident& one) { return !one.lesson.empty(); });
  if (taught != incidents.end()) incidents.erase(taught);
}

void Ledger::end(Incident& incident, const Change& when, const std::string& summary) {
  if (!std::exchange(incident.open, false)) return;
  for (const OpenChange& record : incident.records) {
    Change change = when;
    change.kind = record.kind;
    change.region = incident.region;
    change.routine = incident.routine;
    change.ends = incident.routine ? "" : record.key;
    change.summary = incident.routine ? "The light is back" : summary;
    announce(std::move(change), record.zone);
  }
}

double Ledger::patience_with(const Incident& incident) const {
  const auto begun = onsets.find(incident.fault->kind);
  if (begun == onsets.end()) return 0;
  for (const Flapping& rule : kFlapping) {
    if (begun->second.size() < rule.onsets || (rule.only_slow && !incident.slow)) continue;
    const double span = begun->second.back() - *(begun->second.end() - std::ptrdiff_t(rule.onsets));
    if (span > rule.seconds) continue;
    return rule.patience > 0 ? rule.patience : 3 * span / static_cast<double>(rule.onsets - 1);
  }
  return 0;
}

void Ledger::mend(Incident& incident, const Change& when, const std::string& summary,
                  double elapsed) {
  const bool lasted_the_night = incident.nightly && elapsed - incident.since >= kShortestNight;
  const double patience = lasted_the_night ? kDay : patience_with(incident);
  if (patience == 0 || incident.routine) return end(incident, when, summary);
  incident.pause = {when, elapsed + patience};
  incident.pause->ending.summary = summary;
}

void Ledger::end_pauses(double elapsed) {
  for (Incident& incident : incidents) {
    if (incident.pause && elapsed >= incident.pause->due)
      end(incident, incident.pause->ending, incident.pause->ending.summary);
  }
}

std::vector<OpenChange> Ledger::open() const {
  std::vector<OpenChange> records;
  for (const Incident& one : incidents) {
    if (one.open && !one.routine)
      records.insert(records.end(), one.records.begin(), one.records.end());
  }
  return records;
}

std::vector<std::string> Ledger::dismissible() const {
  std::vector<std::string> keys;
  for (const Incident& one : incidents) {
    if (!one.lesson.empty()) continue;
    for (const OpenChange& record : one.records) keys.push_back(record.key);
  }
  return keys;
}

const Incident* Ledger::active(ChangeKind kind) const {
  const auto found = std::ranges::find_if(
      incidents, [&](const Incident& one) { return one.is_active() && one.fault->kind == kind; });
  return found == incidents.end() ? nullptr : &*found;
}

// Dusk darkens the view slowly, and tape over the lens at once. So nights are counted by their
// shape, and a camera that is dark each night still reports the tape.
bool Ledger::is_routine_darkness(Shape shape) const {
  const auto is_taught = [](const Incident& one) {
    return one.fault != nullptr && one.fault->test == Test::blank && !one.lesson.empty();
  };
  return nights[static_cast<std::size_t>(shape)].count >= kRoutineNights ||
         std::ranges::any_of(incidents, is_taught);
}

bool Ledger::is_overdue(const Incident& darkness, double elapsed) const {
  const double longest = std::max(nights[0].longest, nights[1].longest);
  return darkness.routine && elapsed - darkness.since > std::max(kLongestNight, 1.5 * longest);
}

void Ledger::note_darkness(const Incident& darkness, double elapsed) {
  Nights& known = nights[static_cast<std::size_t>(darkness.shape)];
  if (elapsed - darkness.since < kShortestNight || darkness.nightly) return;
  known.longest = std::max(known.longest, elapsed - darkness.since);
  if (known.count > 0 && darkness.since - known.latest < kDay / 2) return;
  ++known.count;
  known.latest = darkness.since;
}

}  // namespace topowatch::camera
