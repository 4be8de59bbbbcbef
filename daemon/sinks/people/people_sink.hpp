#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/people/message.hpp"

namespace topowatch {

// Decides what people are told, for the sinks that reach them. The gravest news goes first, news
// that is alike goes together, and a problem that is over already is told by its end alone. A quiet
// source's problem is told when the quiet ends, if it still stands.
class PeopleSink : public Sink {
 public:
  static constexpr bool kForPeople = true;

  // Without `groups`, each incident has a message of its own, and none waits for others.
  explicit PeopleSink(SinkContext context, bool groups = true);

  std::vector<Alert> choose(const std::deque<LoggedAlert>& waiting) final;
  void deliver(const Alert& alert, const std::stop_token& stop) final {
    deliver_together({alert}, stop);
  }
  void deliver_together(const std::vector<Alert>& alerts, const std::stop_token& stop) final;
  void deliver_again(const Alert& alert, const std::stop_token& stop) final;
  void keep_up(const std::stop_token& stop) override;

 protected:
  // One message.
  virtual void tell(const std::vector<News>& alike, const std::stop_token& stop) = 0;

  [[nodiscard]] const SinkContext& context() const { return context_; }
  // The open problems of this daemon that people know of, or else those that they may not.
  [[nodiscard]] std::vector<News> problems(bool known) const;

 private:
  [[nodiscard]] bool is_quiet(const std::string& source, WallTime time) const;
  [[nodiscard]] std::optional<News> news_of(const Alert& alert) const;
  [[nodiscard]] std::vector<News> next_message(std::vector<News> all);
  void tell_and_note(const std::vector<News>& alike, const std::stop_token& stop);
  void tell_of_the_disk(const std::stop_token& stop);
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
