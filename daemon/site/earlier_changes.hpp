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

// Whether `later`, of this release, is the change in a recording that 0.1.0 logged as `earlier`.
bool retells(const Alert& later, const Alert& earlier);

// Those of the log. Safe from any thread.
class EarlierChanges {
 public:
  explicit EarlierChanges(Store& store) : store_(store) {}

  // The id of the one that `change` retells. Each stands for one change only, and only in the
  // recording that the source first read after the upgrade, which `origin` names.
  std::optional<std::string> take(const Alert& change, const std::string& origin);
  // What take() gave for the change with this id.
  std::optional<std::string> known_as(const std::string& id);

 private:
  void read_log_once();

  Store& store_;
  std::mutex mutex_;
  bool read_ = false;
  std::vector<Alert> untold_;
  std::map<std::string, std::string> retold_;  // from an id of this release
};

}  // namespace topowatch
