#include "daemon/site/legacy_changes.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace topowatch {
namespace {

// The prefix of markers that are stored among the reported ids. No id begins so.
constexpr std::string_view kUpgraded = "upgraded: ";

std::int64_t frames_apart(const Alert& one, const Alert& other) {
  return std::abs(one.frame.value_or(0) - other.frame.value_or(0));
}

}  // namespace

bool matches_legacy_change(const Alert& later, const Alert& earlier) {
  if (later.shape.empty() || !earlier.shape.empty() || later.changed_after ||
      earlier.changed_after || !later.frame || !earlier.frame || later.source != earlier.source ||
      later.zone != earlier.zone) {
    return false;
  }
  // The earlier detector weighed as many frames before a change as it took after it.
  if (frames_apart(later, earlier) <= earlier.detected_frame.value_or(0) - *earlier.frame)
    return true;
  return later.shape == "drift" && later.frame <= earlier.frame &&
         earlier.frame <= later.detected_frame;
}

std::optional<std::string> LegacyChanges::take(const Alert& change, const std::string& origin) {
  const std::lock_guard lock(mutex_);
  if (matched_.contains(change.id)) return matched_[change.id];
  read_log_once();
  const std::string any_recording(kUpgraded), this_recording = any_recording + origin;
  if (std::ranges::count(unmatched_, change.source, &Alert::source) == 0) return std::nullopt;
  if (!store_.was_reported(change.source, any_recording)) {
    store_.set_reported(change.source, this_recording);
    store_.set_reported(change.source, any_recording);
  }
  if (!store_.was_reported(change.source, this_recording)) return std::nullopt;
  const auto nearest = std::ranges::min_element(unmatched_, {}, [&](const Alert& earlier) {
    return std::pair(!matches_legacy_change(change, earlier), frames_apart(change, earlier));
  });
  if (!matches_legacy_change(change, *nearest)) return std::nullopt;
  matched_[change.id] = nearest->id;
  unmatched_.erase(nearest);
  return matched_[change.id];
}

std::optional<std::string> LegacyChanges::known_as(const std::string& id) {
  const std::lock_guard lock(mutex_);
  return matched_.contains(id) ? std::optional(matched_[id]) : std::nullopt;
}

// Old changes all lie before the first that has a shape, so reading stops there.
void LegacyChanges::read_log_once() {
  if (std::exchange(read_, true)) return;
  const AlertLog& log = store_.log();
  for (auto batch = log.read(0, 100); !batch.empty(); batch = log.read(batch.back().next, 1000)) {
    for (const LoggedAlert& alert : batch) {
      if (!alert.shape.empty()) return;
      if (!alert.is_change() || !store_.was_reported(alert.source, alert.id)) continue;
      unmatched_.push_back(alert);
      std::string().swap(unmatched_.back().line);
    }
  }
}

}  // namespace topowatch
