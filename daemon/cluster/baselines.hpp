#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "daemon/alerts/alert.hpp"
#include "daemon/alerts/alert_log.hpp"
#include "daemon/nats/stream.hpp"

namespace topowatch {

struct SharedBaseline {
  std::string bytes;  // empty if there is none
  WallTime saved;
};

// The baselines of the sources that this worker holds, on their way to and from NATS. One goes out
// only after the alerts that were logged before it. If the worker dies in between, the next holder
// starts from the old scene and finds the change again, where the other order would lose it.
class Baselines {
 public:
  using KeyTest = std::function<bool(const std::string& key)>;

  Baselines(NatsOptions options, const AlertLog& log) : options_(std::move(options)), log_(log) {}

  // Safe from any thread; the other calls belong to one.
  void offer(const std::string& key, std::string bytes);
  [[nodiscard]] bool waits(const std::string& key);

  // One that was saved later under `former_key` goes first.
  SharedBaseline fetch(const std::shared_ptr<NatsConnection>& connection, const std::string& key,
                       const std::string& former_key);
  // Sends one whose alerts all lie before `forwarded`. False if there is no such one.
  bool send_one(const std::shared_ptr<NatsConnection>& connection, LogPosition forwarded);
  void forget(const std::string& key);
  void keep_only(const KeyTest& is_held);

  // Those of retired sources go once they are past kRetiredBaselineAge. Each call of prune_one()
  // looks at one, until all have been seen since begin_pruning().
  void begin_pruning() { unseen_.reset(); }
  void prune_one(const std::shared_ptr<NatsConnection>& connection, const KeyTest& is_wanted);

 private:
  struct Waiting {
    SharedBaseline baseline;
    LogPosition logged = 0;
  };
  using Entry = std::pair<std::string, std::shared_ptr<const Waiting>>;

  std::optional<Entry> next_due(LogPosition forwarded);
  void send(NatsConnection& connection, const Stream& bucket, const Entry& entry);

  NatsOptions options_;
  const AlertLog& log_;
  std::map<std::string, Sequence> revisions_;       // as last read or written here
  std::optional<std::vector<std::string>> unseen_;  // keys, once they are listed

  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const Waiting>> waiting_;
};

}  // namespace topowatch
