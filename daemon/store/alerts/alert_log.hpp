#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/guarded.hpp"
#include "daemon/logging.hpp"
#include "daemon/store/alerts/log_files.hpp"

namespace topowatch {

// alerts.jsonl and its rotated parts. Safe from any thread.
class AlertLog {
 public:
  explicit AlertLog(const std::filesystem::path& folder,
                    const Retention& retention = RetentionOptions().alerts);
  ~AlertLog();  // what still cannot be written goes to the program's own log

  // Readers see the line once it is synced. On a full disk they see it in a bounded backlog, since
  // people must be told all the same.
  void append(std::string line);
  // Tries the backlog again, rotates and prunes. Call it every second or so; append() does too.
  void maintain() { flush(std::unique_lock(mutex_)); }
  void set_retention(const Retention& retention);
  void pin(PinnedLines lines);                                         // retention spares these
  [[nodiscard]] WallTime retention_time();                             // by which retention goes
  [[nodiscard]] std::int64_t unwritten() const { return unwritten_; }  // alerts in the backlog
  [[nodiscard]] std::string write_problem() const { return problem_.copy(); }  // why they are there

  // Up to `most` alerts from `from` on, or from the oldest that is kept.
  [[nodiscard]] std::vector<LoggedAlert> read(LogPosition from, std::size_t most) const;
  // Visits all from `from` on, and gives the position to go on from.
  LogPosition visit(LogPosition from, const AlertVisitor& visitor) const;
  [[nodiscard]] std::vector<LogSpan> spans() const;  // as log_spans(), and then the backlog's
  [[nodiscard]] LogPosition begin() const { return std::min(log_span(folder_).begin, end()); }
  [[nodiscard]] LogPosition current_begin() const;  // where the rotated parts end
  [[nodiscard]] LogPosition end() const { return end_; }
  // `wake` runs on the appending thread after each line, until the returned handle is dropped.
  [[nodiscard]] std::shared_ptr<void> subscribe(std::function<void()> wake) const;

 private:
  // Locked while they run, so that dropping a handle waits for its call.
  using Subscribers = Guarded<std::list<std::function<void()>>>;

  void release(std::size_t count);
  void write_backlog();
  void flush(std::unique_lock<std::mutex> lock);

  const std::filesystem::path folder_;
  const std::shared_ptr<Subscribers> subscribers_ = std::make_shared<Subscribers>();

  std::mutex mutex_;  // for writers; readers never wait for a sync
  LogWriter writer_;
  Retention retention_;
  PinnedLines pinned_;
  FailureReporter writing_{"writing the alert log", "still watching; alerts wait in memory"};
  FailureReporter tidying_{"rotating the alert log", "it may outgrow its limits"};

  mutable std::mutex backlog_mutex_;  // writers change these under both
  std::deque<std::string> backlog_;
  LogSpan backlog_span_{writer_.end(), writer_.end()};

  Guarded<std::string> problem_;
  std::atomic<LogPosition> end_ = writer_.end();
  std::atomic<std::int64_t> unwritten_ = 0;
};

}  // namespace topowatch
