#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "daemon/store/action_store.hpp"
#include "daemon/store/indexed_log.hpp"

namespace topowatch {

struct StoreOptions {
  std::filesystem::path state_dir;
  Retention retention = RetentionOptions().alerts;
  bool clustered = false;  // it also keeps a copy of the site's stream, in site/
  std::function<void()> on_action = [] {};
};

// What has happened, what is open, and who has been told. The page, the metrics, the sinks and the
// cluster all ask here, and get their answers on a full disk too. Safe from any thread.
class Store {
 public:
  explicit Store(const StoreOptions& options);

  // This daemon's own alerts, which its sinks follow.
  [[nodiscard]] const AlertLog& log() { return own_.log(); }
  void append(std::string line);
  // The whole site's, which the page shows. Without a cluster, that is the same log.
  [[nodiscard]] const AlertLog& site_log() { return site().log(); }
  // Passes over an alert that the copy has already.
  void copy_from_stream(const Alert& alert);
  // This worker's alerts from `position` on count for what is open, though the copy may lack them.
  void set_unmirrored_from(LogPosition position);
  // While the copy is far behind the stream, what it leaves open may have ended long ago.
  void set_current(bool current) { current_ = current; }
  [[nodiscard]] bool current() const { return current_; }

  std::vector<Incident> open(const std::string& source);  // oldest first
  std::vector<Incident> open();
  // These take an id and its source, as AlertIndex::position_of() does.
  std::optional<Alert> find(const std::string& id, const std::string& source = {});
  std::optional<Incident> incident_of(const std::string& id, const std::string& source = {});
  bool is_own(const Alert& alert);
  // Calls `question` with the index of the site's log, as in ask(&AlertIndex::newest, source).
  template <class Question, class... Arguments>
  auto ask(Question question, const Arguments&... arguments) {
    const std::lock_guard lock(mutex_);
    return site().ask(
        [&](AlertIndex& index) { return std::invoke(question, index, arguments...); });
  }
  AlertPage page(const PageRequest& request) { return ask(&AlertIndex::page, request); }

  [[nodiscard]] std::optional<SavedNumbers> note(const std::string& name) const;
  [[nodiscard]] Notes notes(const std::string& prefix) const;  // by the rest of their names
  // std::nullopt removes the note. The change reaches the disk at once, or when there is room.
  void set_note(const std::string& name, std::optional<SavedNumbers> numbers);
  // A recording is read again at each start. These remember which of its changes were logged, even
  // after the log has dropped them.
  [[nodiscard]] bool was_reported(const std::string& source, const std::string& id) const;
  void set_reported(const std::string& source, const std::string& id);
  [[nodiscard]] ActionStore& actions() { return actions_; }

  // Writes what had to wait, rotates and prunes. Call it every second or so.
  void maintain();
  void set_retention(const Retention& retention);
  [[nodiscard]] WallTime retention_time() { return own_.log().retention_time(); }
  // Why something is not on the disk; empty if all is.
  [[nodiscard]] std::string write_problem() const;

 private:
  IndexedLog& site() { return copy_ ? *copy_ : own_; }
  std::vector<Incident> open_with_unmirrored(const std::string& source,
                                             std::map<std::string, Incident>* by_alert = nullptr);
  void save();

  mutable std::mutex mutex_;
  IndexedLog own_;
  std::optional<IndexedLog> copy_;
  std::multimap<std::string, LoggedAlert> unmirrored_;  // by source
  std::optional<LogPosition> unmirrored_from_;
  std::atomic<bool> current_;
  std::vector<std::filesystem::path> imported_;
  ActionStore actions_;
  FailureReporter maintaining_{"keeping the store", "the page may show alerts that are gone"};
};

}  // namespace topowatch
