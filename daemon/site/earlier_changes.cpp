#include "daemon/site/earlier_changes.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace topowatch {
namespace {

// Marks among the reported ids, which no id can equal.
constexpr std::string_view kUpgraded = "upgraded: ";

std::int64_t frames_apart(const Alert& one, const Alert& other) {
  return std::abs(one.frame.value_or(0) - other.frame.value_or(0));
}

}  // namespace

bool retells(const Alert& later, const Alert& earlier) {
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

std::optional<std::string> EarlierChanges::take(const Alert& change, const std::string& origin) {
  const std::lock_guard lock(mutex_);
  if (retold_.contains(change.id)) return retold_[change.id];
  read_log_once();
  const std::string any_recording(kUpgraded), this_recording = any_recording + origin;
  const auto is_its_source = [&](const Alert& earlier) { return earlier.source == change.source; };
  if (std::none_of(untold_.begin(), untold_.end(), is_its_source)) return std::nullopt;
  if (!store_.was_reported(change.source, any_recording)) {
    store_.set_reported(change.source, this_recording);
    store_.set_reported(change.source, any_recording);
  }
  if (!store_.was_reported(change.source, this_recording)) return std::nullopt;
  const auto nearest =
      std::min_element(untold_.begin(), untold_.end(), [&](const Alert& a, const Alert& b) {
        return std::pair(!retells(change, a), frames_apart(change, a)) <
               std::pair(!retells(change, b), frames_apart(change, b));
      });
  if (!retells(change, *nearest)) return std::nullopt;
  retold_[change.id] = nearest->id;
  untold_.erase(nearest);
  return retold_[change.id];
}

std::optional<std::string> EarlierChanges::known_as(const std::string& id) {
  const std::lock_guard lock(mutex_);
  return retold_.contains(id) ? std::optional(retold_[id]) : std::nullopt;
}

// They all lie before the first change that has a shape, so a newer log is hardly read.
void EarlierChanges::read_log_once() {
  if (std::exchange(read_, true)) return;
  const AlertLog& log = store_.log();
  for (auto batch = log.read(0, 100); !batch.empty(); batch = log.read(batch.back().next, 1000)) {
    for (const LoggedAlert& alert : batch) {
      if (!alert.shape.empty()) return;
      if (!alert.is_change() || !store_.was_reported(alert.source, alert.id)) continue;
      untold_.push_back(alert);
      std::string().swap(untold_.back().line);
    }
  }
}

}  // namespace topowatch
