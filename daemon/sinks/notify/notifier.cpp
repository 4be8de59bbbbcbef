#include "daemon/sinks/notify/notifier.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "base/file.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// One cause, such as a dead switch, raises many alerts, either at once or one by one. So a message
// waits briefly for others like it, and waits longer after several on the same subject.
constexpr auto kGathering = 500ms;
constexpr std::size_t kFewestInAGroup = 3, kMessagesAtOnce = 3;
constexpr auto kTrickleWindow = 60s, kTricklePause = 10s;
// A worker that reconnects may hold alerts that others have ended since.
constexpr auto kWaitForTheStream = 3s;
// A worker that died this soon after an alert may not have sent it, so the next one does.
constexpr auto kRepeatAfterTakeOver = 60s;
// A disk that is nearly full takes some writes and refuses others.
constexpr auto kDiskSettling = 10s;

void keep_one_an_incident(std::vector<Notification>& all) {
  std::set<std::string> seen;
  std::erase_if(all, [&](const Notification& notification) {
    return !seen.insert(notification.incident()).second;
  });
}

// "Back" must not come after the next "no picture" of the same source.
std::optional<Notification> end_due_first(const std::vector<Notification>& all,
                                          const std::string& subject) {
  for (auto later = all.begin(); later != all.end(); ++later) {
    if (later->alert.is_end() || subject_of(*later) != subject) continue;
    const auto end = std::find_if(all.begin(), later, [&](const Notification& notification) {
      const Alert& alert = notification.alert;
      return alert.is_end() && alert.source == later->alert.source &&
             alert.kind == later->alert.kind;
    });
    if (end != later) return *end;
  }
  return std::nullopt;
}

}  // namespace

Notifier::Notifier(SinkContext context, bool groups)
    : context_(std::move(context)),
      note_("told/" + safe_file_name(context_.name)),
      groups_(groups) {
  if (store_) told_ = store_->note(note_).value_or(SavedNumbers{});
}

bool Notifier::is_quiet(const std::string& source, WallTime time) const {
  return store_->actions().of(source)->is_quiet(time);
}

std::optional<Notification> Notifier::notification_of(const Alert& alert) const {
  const bool quiet = is_quiet(alert.source, alert.time);
  Notification notification{alert};
  if (!alert.is_end() && !alert.stays_open())
    return quiet ? std::nullopt : std::optional(notification);
  const Incident incident = store_->incident_of(alert.id, alert.source)
                                .value_or(Incident{{alert}, std::nullopt, {LoggedAlert{alert}}});
  if (incident.start.id != alert.id) notification.start = incident.start;
  const auto told = told_.find(notification.incident());
  if (alert.stays_open()) {
    notification.zones = incident.active.size();
    const bool stands = std::ranges::count(incident.active, alert.id, &LoggedAlert::id) > 0;
    const bool known = told != told_.end() && told->second == alert.condition();
    return stands && !known && !quiet ? std::optional(notification) : std::nullopt;
  }
  const bool is_last = !notification.start || (incident.end && incident.end->id == alert.id);
  // Its start may have been sent by another worker, or by a sink that this one replaced.
  const bool may_be_known = context_.filter.passes(incident.start) &&
                            !(quiet && is_quiet(alert.source, incident.start.time));
  return is_last && (told != told_.end() || may_be_known) ? std::optional(notification)
                                                          : std::nullopt;
}

std::vector<Alert> Notifier::choose(const std::deque<LoggedAlert>& waiting) {
  std::vector<Alert> chosen;
  std::vector<Notification> all;
  for (const Alert& alert : waiting) {
    const std::optional<Notification> notification = notification_of(alert);
    notification ? all.push_back(*notification) : chosen.push_back(alert);
  }
  if (!chosen.empty()) return chosen;  // these need no message, and are passed over first
  const Clock::time_point since = waiting_since_.value_or(Clock::now());
  waiting_since_ = since;
  if (groups_ && Clock::now() < since + kGathering) return {};
  if (!store_->current() && Clock::now() < since + kWaitForTheStream) return {};
  for (Notification& notification : next_message(std::move(all)))
    chosen.push_back(std::move(notification.alert));
  if (chosen.size() == waiting.size()) waiting_since_.reset();
  return chosen;
}

std::vector<Notification> Notifier::next_message(std::vector<Notification> all) {
  keep_one_an_incident(all);
  const auto rank = [&](const Notification& notification) {
    const std::deque<Clock::time_point>& sent = sent_[subject_of(notification)];
    const bool trickles = groups_ && sent.size() == kMessagesAtOnce &&
                          Clock::now() - sent.front() < kTrickleWindow &&
                          Clock::now() - sent.back() < kTricklePause;
    return std::pair(!trickles, severity_of(notification));
  };
  const auto first = std::ranges::max_element(all, {}, rank);
  if (first == all.end() || !rank(*first).first) return {};
  const std::string subject = subject_of(end_due_first(all, subject_of(*first)).value_or(*first));
  std::erase_if(all, [&](const Notification& other) { return subject_of(other) != subject; });
  if (!groups_ || all.size() < kFewestInAGroup) all.resize(1);
  return all;
}

void Notifier::deliver_together(const std::vector<Alert>& alerts, const std::stop_token& stop) {
  std::vector<Notification> alike;
  for (const Alert& alert : alerts) {
    if (auto notification = notification_of(alert)) alike.push_back(std::move(*notification));
  }
  if (!alike.empty()) notify_and_record(alike, stop);
}

// A refused message is recorded as sent, since the follower sets it aside and goes on.
void Notifier::notify_and_record(const std::vector<Notification>& alike,
                                 const std::stop_token& stop) {
  std::exception_ptr refusal;
  try {
    notify(alike, stop);
  } catch (const Refused&) {
    refusal = std::current_exception();
  }
  for (const Notification& notification : alike) {
    told_.erase(notification.incident());
    told_at_.erase(notification.incident());
    if (!notification.alert.stays_open()) continue;
    told_[notification.incident()] = notification.alert.condition();
    told_at_[notification.incident()] = wall_time();
  }
  store_->set_note(note_, told_);
  std::deque<Clock::time_point>& sent = sent_[subject_of(alike.front())];
  sent.push_back(Clock::now());
  if (sent.size() > kMessagesAtOnce) sent.pop_front();
  if (refusal) std::rethrow_exception(refusal);
}

void Notifier::deliver_again(const Alert& alert, const std::stop_token& stop) {
  const std::optional<Incident> incident = store_->incident_of(alert.id, alert.source);
  for (const Incident& open : store_->open(alert.source)) {
    // The source is lost again, so this would mislead.
    if (alert.type == kSourceRestored && open.start.is_health()) return;
  }
  Notification notification{.alert = alert,
                            .over = alert.stays_open() && !(incident && incident->is_open())};
  if (incident && incident->start.id != alert.id) notification.start = incident->start;
  notify({notification}, stop);
}

std::vector<Notification> Notifier::problems(bool known) const {
  const SourceStates sources = context_.sources();
  std::vector<Notification> found;
  if (known && disk_.opens) found.push_back({disk_});
  for (const Incident& incident : store_->open()) {
    const Alert& start = incident.start;
    const auto source = sources.running.find(start.source);
    if (source == sources.running.end() || source->second.state == "ended" ||
        source->second.state == "failed") {
      continue;
    }
    const bool told = told_.contains(start.id);
    if (!told && !context_.filter.passes(incident.active.front())) continue;
    const bool in_doubt = wall_time() - start.time < kRepeatAfterTakeOver && !store_->is_own(start);
    if (known == (told || !(in_doubt || is_quiet(start.source, start.time))))
      found.push_back({incident.active.front(), start, false, incident.active.size()});
  }
  return found;
}

void Notifier::keep_up(const std::stop_token& stop) {
  notify_of_the_disk(stop);
  follow_ends_of_others(stop);
  std::vector<Notification> due = store_->current() ? problems(false) : std::vector<Notification>();
  std::erase_if(due, [&](const Notification& notification) {
    return is_quiet(notification.alert.source, wall_time());
  });
  const std::vector<Notification> alike = next_message(std::move(due));
  try {
    if (!alike.empty()) notify_and_record(alike, stop);
  } catch (const Refused& refusal) {
    throw RefusedLate(refusal.what(), alike.front().alert.id);
  }
}

void Notifier::notify_of_the_disk(const std::stop_token& stop) {
  const std::string problem = store_->write_problem();
  if (!problem.empty()) disk_failed_at_ = Clock::now();
  const bool full =
      !problem.empty() || (disk_.opens && Clock::now() < disk_failed_at_ + kDiskSettling);
  if (full == disk_.opens) return;
  const Notification notification = disk_notification(context_.worker, problem, disk_);
  try {
    notify({notification}, stop);
  } catch (const Refused&) {
    disk_ = notification.alert;  // it would be refused for ever
    throw;
  }
  disk_ = notification.alert;
}

// The worker that ends an incident sends the end. If this worker sent the start even later, it
// sends the end again, so that the last message is the true one.
void Notifier::follow_ends_of_others(const std::stop_token& stop) {
  if (!store_->current()) return;
  SavedNumbers over = told_;
  for (const Incident& incident : store_->open()) over.erase(incident.start.id);
  for (const auto& entry : over) {
    const std::string& id = entry.first;
    const std::optional<Alert> start = store_->find(id);
    const auto incident = start ? store_->incident_of(id, start->source) : std::nullopt;
    const std::optional<Alert> end = incident ? incident->end : std::nullopt;
    if (end && store_->is_own(*end)) continue;  // the follower is about to bring it
    if (end && end->time <= told_at_[id] + kGathering) notify_and_record({{*end, start}}, stop);
    told_.erase(id);
    told_at_.erase(id);
  }
  store_->set_note(note_, told_);
}

}  // namespace topowatch
