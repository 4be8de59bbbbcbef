#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/store/alerts/alert.hpp"

namespace topowatch {

// An alert, with what is known of the problem that it belongs to.
struct Notification {
  Alert alert;
  std::optional<Alert> start;  // of the problem that it ends or goes on with
  bool over = false;           // it is told late, after its own end
  std::size_t zones = 1;       // that it affects

  [[nodiscard]] const std::string& incident() const { return start ? start->id : alert.id; }
  [[nodiscard]] bool is_good() const { return over || (alert.is_end() && !alert.opens); }
};

// Plain text. Each part is one line, and short enough for every service even when it is escaped.
struct Message {
  std::string title;  // "gate: lens covered since 07:15", in local time
  std::string text;
  std::string link;  // may be empty
};

// Notifications with the same subject can go in one message.
std::string subject_of(const Notification& notification);
int severity_of(const Notification& notification);  // the higher, the sooner it is to be told
Message message_of(const std::vector<Notification>& alike);

// The type of an alert that no log holds, since it says that the log cannot be written.
inline constexpr std::string_view kDiskFull = "disk_full";
// Without a `problem`, it is the end of `start`.
Notification disk_notification(const std::string& worker, const std::string& problem,
                               const Alert& start);

}  // namespace topowatch
