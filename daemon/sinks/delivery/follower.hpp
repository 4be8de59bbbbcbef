#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <set>
#include <thread>

#include "base/threads.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

// What a sink's note in the store holds.
struct SinkPosition {
  LogPosition position = 0;
  SavedNumbers destination;  // a digest of the sink's address, under its type; may be empty
  SavedNumbers set_aside;    // the alerts that it refused for good: by id, where each is in the log
  std::set<LogPosition> done;  // alerts past `position` that were delivered out of order
};

struct FollowerOptions {
  std::string name;
  std::string note;
  SinkPosition start;
  AlertFilter filter;
  int max_attempts = 0;  // 0: no limit
  double longest_pause_seconds = 30;
  bool threaded = true;  // otherwise its owner calls step()
};

// An empty note gives the log's beginning.
SinkPosition read_position(const SavedNumbers& note, const AlertLog& log);

// Hands the log to one sink, in the order that it chooses. The position is saved after each
// delivery, so a crash repeats at most one. Safe from any thread.
class Follower {
 public:
  Follower(Store& store, FollowerOptions options, std::unique_ptr<Sink> sink);

  // Makes one delivery, or sees to the sink's upkeep. Gives the seconds until the next step is due,
  // unless an alert comes.
  double step(const std::stop_token& stop);
  void request_stop() { thread_.request_stop(); }
  void join();
  void retry_now();  // also what was set aside
  // For what step() has thrown. Gives the seconds until the next try.
  double note_failure(const std::exception& failure);

  // Everything before it is delivered.
  [[nodiscard]] LogPosition position() const { return position_; }
  // Delivered to the log's end, or failing.
  [[nodiscard]] bool settled() const;
  [[nodiscard]] SinkReport report() const;

 private:
  void run(const std::stop_token& stop);
  void read_ahead();
  void note_gap_before(LogPosition next);
  void deliver(const std::vector<Alert>& chosen, const std::stop_token& stop);
  void pass(const std::vector<Alert>& chosen, const Refused* refusal = nullptr);
  void keep_up(const std::stop_token& stop);
  void set_aside(const std::string& id, LogPosition position, const std::exception& refusal);
  void resend_set_aside(const std::stop_token& stop);
  void pause_after(const std::exception& failure, const std::stop_token& stop);
  void note_success();
  void save_position();

  Store& store_;
  const AlertLog& log_ = store_.log();
  const FollowerOptions options_;
  std::unique_ptr<Sink> sink_;

  std::atomic<LogPosition> position_;
  std::deque<LoggedAlert> waiting_;  // the next of the alerts that the sink wants
  LogPosition read_to_, gaps_noted_to_ = 0;
  std::string attempted_;  // the id of the alert that `attempts_` counts for
  int attempts_ = 0;
  std::atomic<int> failures_in_a_row_ = 0;
  std::atomic<bool> long_pause_ = false;
  std::atomic<std::int64_t> delivered_ = 0, failures_ = 0;
  std::atomic<bool> resend_due_;

  mutable std::mutex problem_mutex_;  // the sink's thread alone writes these, and reads them freely
  std::string last_problem_, last_refusal_;
  SavedNumbers set_aside_;
  std::set<LogPosition> done_;

  // The backlog is counted on demand, each line once.
  mutable std::mutex count_mutex_;
  mutable LogPosition counted_to_ = 0;
  mutable std::deque<LogPosition> backlog_;

  Wakeup appended_, retry_;
  std::shared_ptr<void> subscription_;
  std::jthread thread_;
};

}  // namespace topowatch
