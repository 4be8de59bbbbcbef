#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/notify/message.hpp"

namespace topowatch {

// The base of the sinks that people read. It sends the most severe notification first, and groups
// those that are alike. Of a problem that is already over, it sends only the end. A problem of a
// snoozed or scheduled source is sent when the quiet time ends, if it is still open.
class Notifier : public Sink {
 public:
  static constexpr bool kForPeople = true;

  // Without `groups`, each incident has a message of its own, and none waits for others.
  explicit Notifier(SinkContext context, bool groups = true);

  std::vector<Alert> choose(const std::deque<LoggedAlert>& waiting) final;
  void deliver(const Alert& alert, const std::stop_token& stop) final {
    deliver_together({alert}, stop);
  }
  void deliver_together(const std::vector<Alert>& alerts, const std::stop_token& stop) final;
  void deliver_again(const Alert& alert, const std::stop_token& stop) final;
  void keep_up(const std::stop_token& stop) override;

 protected:
  // One message.
  virtual void notify(const std::vector<Notification>& alike, const std::stop_token& stop) = 0;

  [[nodiscard]] const SinkContext& context() const { return context_; }
  // This daemon's open problems: with `known`, those that were sent; otherwise those still due.
  [[nodiscard]] std::vector<Notification> problems(bool known) const;

 private:
  [[nodiscard]] bool is_quiet(const std::string& source, WallTime time) const;
  [[nodiscard]] std::optional<Notification> notification_of(const Alert& alert) const;
  [[nodiscard]] std::vector<Notification> next_message(std::vector<Notification> all);
  void notify_and_record(const std::vector<Notification>& alike, const std::stop_token& stop);
  void notify_of_the_disk(const std::stop_token& stop);
  void follow_ends_of_others(const std::stop_token& stop);

  SinkContext context_;
  Store* const store_ = context_.store;
  const std::string note_;
  bool groups_;
  SavedNumbers told_;  // from the id of an incident's start to the condition that was last told
  std::map<std::string, WallTime> told_at_;
  std::optional<Clock::time_point> waiting_since_;
  std::map<std::string, std::deque<Clock::time_point>> sent_;  // the latest of each subject
  Alert disk_;
  Clock::time_point disk_failed_at_;
};

}  // namespace topowatch
