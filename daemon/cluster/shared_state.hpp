#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/guarded.hpp"
#include "config/config.hpp"
#include "daemon/logging.hpp"
#include "daemon/sinks/nats/client/stream.hpp"
#include "daemon/store/action_store.hpp"
#include "daemon/store/alerts/alert.hpp"
#include "daemon/store/alerts/alert_log.hpp"

namespace topowatch {

struct SharedBaseline {
  std::string bytes;  // empty if there is none
  WallTime saved;
};

// The baselines of the sources that this worker holds, on their way to and from NATS. One goes out
// only after the alerts that were logged before it. If the worker dies in between, the next holder
// starts from the old scene and finds the change again, where the other order would lose it.
class SharedBaselines {
 public:
  using KeyTest = std::function<bool(const std::string& key)>;

  explicit SharedBaselines(const AlertLog& log) : log_(log) {}

  // Safe from any thread; the other calls belong to one.
  void offer(const std::string& key, std::string bytes);
  [[nodiscard]] bool waits(const std::string& key) const { return waiting_->contains(key); }

  // Prefers the baseline under `former_key` if that one is newer.
  SharedBaseline fetch(const SharedConnection& connection, const std::string& key,
                       const std::string& former_key);
  // Sends one baseline whose alerts all lie before `forwarded`. False if there is none.
  bool send_one(const SharedConnection& connection, LogPosition forwarded);
  void forget(const std::string& key);
  void keep_only(const KeyTest& is_held);

  // Those of retired sources go once they are past kRetiredBaselineAge. Each call of prune_one()
  // looks at one, until all have been seen since begin_pruning().
  void begin_pruning() { unseen_.reset(); }
  void prune_one(const SharedConnection& connection, const KeyTest& is_wanted);

 private:
  struct Waiting {
    SharedBaseline baseline;
    LogPosition logged = 0;
  };

  void send(const SharedConnection& connection, const std::string& key,
            const SharedBaseline& baseline);

  const AlertLog& log_;
  std::map<std::string, Sequence> revisions_;       // as last read or written here
  std::optional<std::vector<std::string>> unseen_;  // keys, once they are listed
  Guarded<std::map<std::string, std::shared_ptr<const Waiting>>> waiting_;
};

// Keeps this worker's ActionStore equal to the site's bucket, which has one key for each source's
// history. Safe from any thread. Calls throw std::runtime_error.
class SharedActions {
 public:
  explicit SharedActions(ActionStore& store) : store_(store) {}

  // Reads what is new. A bucket that lacks a history gets this worker's, so nothing is lost with
  // the bucket, or when a daemon that ran alone becomes a worker.
  void refresh(const SharedConnection& connection);
  // By compare-and-set, so `edit` runs again if another worker was quicker.
  void amend(const SharedConnection& connection, const std::string& source,
             const HistoryEdit& edit);

 private:
  ActionStore& store_;
  std::mutex mutex_;
  std::int64_t created_ = 0;
  Sequence read_to_ = 0;
};

// Clips on their way to and from the site's object store. Unlike pictures they cannot go ahead of
// their alert, which does not wait for them. Safe from any thread.
class SharedClips {
 public:
  explicit SharedClips(const Config& config)
      : state_dir_(config.state_dir), max_age_seconds_(config.retention.clips.max_age_seconds) {}

  void set_max_bytes(std::uint64_t bytes) { max_bytes_ = bytes; }  // of the whole site's

  // For each alert of the stream: its clip is sent if it is here, or comes to be here soon.
  void expect(const Alert& alert);
  void send(const SharedConnection& connection, Clock::time_point deadline);
  // Keeps a copy, since a player asks for one range after another. Throws std::runtime_error.
  [[nodiscard]] std::optional<std::string> fetch(const SharedConnection& connection,
                                                 const std::string& path) const;

 private:
  const std::filesystem::path state_dir_;
  const double max_age_seconds_;
  std::atomic<std::uint64_t> max_bytes_ = 0;
  FailureReporter sending_{"sending clips to NATS", "only this worker can show them"};
  mutable std::mutex writing_;
  Guarded<std::map<std::string, WallTime>> expected_;  // by path, the time of its alert
};

}  // namespace topowatch
