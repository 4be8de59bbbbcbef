#include "daemon/sinks/notify/message.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLongestName = 100, kLongestText = 500, kLongestLink = 400;

constexpr std::array<std::pair<std::string_view, const char*>, 8> kKindPhrases{
    {{"covered", "lens covered"},
     {"defocused", "picture blurred"},
     {"moved", "camera moved"},
     {"lighting", "light changed"},
     {"haze", "view hazy"},
     {"noise", "picture noisy"},
     {"object", "object left or taken"},
     {"colour", "colours changed"}}};

std::string phrase_for(const Alert& alert) {
  if (alert.type == kDiskFull) return "disk full or failing";
  if (alert.type == kSourceFrozen) return "picture frozen";
  if (alert.is_health()) return alert.flapping ? "connection unsteady" : "no picture";
  for (const auto& [kind, phrase] : kKindPhrases) {
    if (alert.kind == kind) return phrase;
  }
  return "scene changed";
}

std::string in_local_time(WallTime time, const char* format) {
  const std::tm local = on_local_clock(time);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, &local)};
}

std::string moment_of(const Alert& alert) {
  // A recording has no clock time.
  if (alert.frame && !alert.changed_at) return "frame " + std::to_string(*alert.frame);
  const WallTime time = alert.began();
  const bool today = in_local_time(time, "%F") == in_local_time(wall_time(), "%F");
  return in_local_time(time, today ? "%H:%M" : "%H:%M on %-d %b");
}

std::string verb_for(const Alert& end) {
  if (!end.closed.empty()) return "closed";
  return end.is_health() ? "back" : "resolved";
}

std::string headline(const Notification& notification) {
  const Alert& alert = notification.alert;
  const Alert& start = notification.start ? *notification.start : alert;
  if (alert.is_end() && !alert.opens) {
    const std::string end = verb_for(alert) + " at " + moment_of(alert);
    return notification.start ? end + " (" + headline({start}) + ")" : end;
  }
  return phrase_for(alert) + (alert.stays_open() ? " since " : " at ") + moment_of(start) +
         (notification.over ? " (now over)" : "");
}

std::string link_of(const std::string& link) {
  return link.size() > kLongestLink ? "" : one_line(link, kLongestLink);
}

Message group_message(const std::vector<Notification>& alike) {
  std::set<std::string> sources;
  for (const Notification& notification : alike) sources.insert(notification.alert.source);
  const std::string names = joined(sources, ", ");
  const std::string& link = alike.front().alert.link;
  Message message{std::to_string(sources.size()) + " sources: " + headline(alike.front()),
                  one_line(names, kLongestText),
                  link.empty() ? "" : link_of(link.substr(0, link.rfind("#/")) + "#/alerts")};
  if (sources.size() > 1) return message;
  message.title = one_line(names, kLongestName) + ": " + headline(alike.front()) + ", and " +
                  std::to_string(alike.size() - 1) + " more like it";
  message.text = one_line("The latest: " + alike.back().alert.summary, kLongestText);
  return message;
}

}  // namespace

std::string subject_of(const Notification& notification) {
  const Alert& alert = notification.alert;
  if (notification.is_good())
    return verb_for(alert) + ' ' + phrase_for(notification.start.value_or(alert));
  return phrase_for(alert) + (alert.stays_open() ? " since" : "");
}

// Tampering ranks above an outage, which is mostly the network's fault.
int severity_of(const Notification& notification) {
  constexpr std::array<std::string_view, 4> kBlinding{"haze", "defocused", "moved", "covered"};
  const Alert& alert = notification.alert;
  if (notification.is_good()) return 0;
  if (!alert.stays_open()) return 1;
  if (alert.is_health()) return 3;
  const auto* kind = std::ranges::find(kBlinding, alert.kind);
  return kind == kBlinding.end() ? 2 : 4 + static_cast<int>(kind - kBlinding.begin());
}

Message message_of(const std::vector<Notification>& alike) {
  if (alike.size() > 1) return group_message(alike);
  const Notification& notification = alike.front();
  const Alert& alert = notification.alert;
  std::string title = one_line(alert.source, kLongestName);
  if (!alert.zone.empty()) title += ", " + one_line(alert.zone, kLongestName);
  if (notification.zones > 1) title += " and " + count_of(notification.zones - 1, "more zone");
  return {title + ": " + headline(notification), one_line(alert.summary, kLongestText),
          link_of(alert.link)};
}

Notification disk_notification(const std::string& worker, const std::string& problem,
                               const Alert& start) {
  const WallTime now = wall_time();
  Alert alert{.id = "disk-" + std::to_string(now.time_since_epoch().count()),
              .type = std::string(kDiskFull),
              .source = worker.empty() ? "topowatch" : "topowatch on " + worker,
              .time = now};
  if (problem.empty()) {
    alert.ends = start.id;
    alert.summary = "The state folder can be written again.";
    return {alert, start};
  }
  alert.opens = true;
  alert.summary =
      "Cameras are still watched, but a restart would lose their alerts. Make room for "
      "the state folder: " +
      scrub(problem);
  return {alert};
}

}  // namespace topowatch
