#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/guarded.hpp"
#include "daemon/store/actions/action.hpp"

namespace topowatch {

using HistoryEdit = std::function<void(ActionHistory&)>;

// Each source's actions, in memory and in actions.jsonl, where they survive a damaged database. A
// line is a source's whole history, and its last line counts. Safe from any thread.
class ActionStore {
 public:
  // Also takes in the actions/NAME.json of earlier releases. Of a file with a line that cannot be
  // read, a copy is kept as FILE.damaged.
  ActionStore(const std::filesystem::path& state_dir, std::function<void()> on_change);

  using SharedHistory = std::shared_ptr<const ActionHistory>;  // never null
  [[nodiscard]] SharedHistory of(const std::string& source) const;
  // By source.
  [[nodiscard]] std::map<std::string, SharedHistory> all() const { return histories_.copy(); }

  // Throws std::system_error, with nothing changed, unless it reaches the disk.
  void amend(const std::string& source, const HistoryEdit& edit);
  // Takes a history that is stored elsewhere too, and so applies even if it cannot be written here.
  void adopt(ActionHistory history);

 private:
  void load(const std::filesystem::path& file);
  void save(const ActionHistory& history);
  void write_anew(const std::string& last_line);
  void keep(ActionHistory history);

  const std::filesystem::path log_;
  std::vector<std::filesystem::path> legacy_files_;
  std::size_t room_ = 0;  // bytes that may be appended before the log is written anew
  const std::function<void()> on_change_;
  std::mutex writing_;  // readers do not wait for the disk
  Guarded<std::map<std::string, SharedHistory>> histories_;
};

}  // namespace topowatch
