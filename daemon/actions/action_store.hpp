#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "daemon/actions/action_history.hpp"

namespace topowatch {

using HistoryEdit = std::function<void(ActionHistory&)>;

// Each source's history, in memory and as actions/NAME.json. No log holds the actions, so they are
// kept outside the database, which must be fit to be thrown away. Safe from any thread.
class ActionStore {
 public:
  // A file that cannot be read is logged, and set aside as NAME.json.damaged.
  ActionStore(const std::filesystem::path& state_dir, std::function<void()> on_change);

  [[nodiscard]] std::shared_ptr<const ActionHistory> of(
      const std::string& source) const;  // never null
  [[nodiscard]] std::vector<std::shared_ptr<const ActionHistory>> all() const;

  // Throws std::system_error, with nothing changed, unless it reaches the disk.
  void amend(const std::string& source, const HistoryEdit& edit);
  // A history that is safe elsewhere, and so holds even if it cannot be written here.
  void adopt(ActionHistory history);

 private:
  void save(const ActionHistory& history) const;
  void keep(ActionHistory history);

  const std::filesystem::path folder_;
  const std::function<void()> on_change_;
  std::mutex writing_;  // readers do not wait for the disk
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const ActionHistory>> histories_;
};

}  // namespace topowatch
