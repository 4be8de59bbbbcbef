#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "daemon/store/store.hpp"

// Release 0.1.0 had another detector, and made ids of its measurements. So what it reported of a
// recording is known not by its id, but by its frames.

namespace topowatch {

// Whether `later`, from this release, is the same change of a recording as `earlier`, from 0.1.0.
bool matches_legacy_change(const Alert& later, const Alert& earlier);

// The changes that 0.1.0 left in the log. Safe from any thread.
class LegacyChanges {
 public:
  explicit LegacyChanges(Store& store) : store_(store) {}

  // The id of the old change that `change` matches. Each old change matches only once, and only in
  // the recording that the source first read after the upgrade, which `origin` names.
  std::optional<std::string> take(const Alert& change, const std::string& origin);
  // What take() gave for the change with this id.
  std::optional<std::string> known_as(const std::string& id);

 private:
  void read_log_once();

  Store& store_;
  std::mutex mutex_;
  bool read_ = false;
  std::vector<Alert> unmatched_;
  std::map<std::string, std::string> matched_;  // from an id of this release
};

}  // namespace topowatch
