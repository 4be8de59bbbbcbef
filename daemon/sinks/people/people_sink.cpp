#include "daemon/sinks/people/people_sink.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "base/files.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// One cause, such as a dead switch, gives its alerts within a moment, or else in a trickle. After
// a few messages on one subject, the next therefore waits for more to come.
constexpr auto kGathering = 500ms;
constexpr std::size_t kFewestInAGroup = 3, kMessagesAtOnce = 3;
constexpr auto kTrickleWindow = 60s, kTricklePause = 10s;
// A worker that returns may have news which others have ended since.
constexpr auto kWaitForTheStream = 3s;
// A worker that dies so soon after an alert may not have told it.
constexpr auto kDoubtAfterTakeOver = 60s;
// A disk that is nearly full takes some writes and refuses others.
constexpr auto kDiskSettling = 10s;

void keep_one_an_incident(std::vector<News>& all) {
  std::set<std::string> seen;
  std::erase_if(all, [&](const News& news) { return !seen.insert(news.incident()).second; });
}

// "Back" must not come after the next "no picture" of the same source.
std::optional<News> overtaken_end(const std::vector<News>& all, const std::string& subject) {
  for (auto later = all.begin(); later != all.end(); ++later) {
    if (later->alert.is_end() || subject_of(*later) != subject) continue;
    const auto end = std::find_if(all.begin(), later, [&](const News& news) {
      const Alert& alert = news.alert;
      return alert.is_end() && alert.source == later->alert.source &&
             alert.kind == later->alert.kind;
    });
    if (end != later) return *end;
  }
  return std::nullopt;
}

}  // namespace

PeopleSink::PeopleSink(SinkContext context, bool groups)
    : context_(std::move(context)),
      note_("told/" + safe_file_name(context_.name)),
      groups_(groups) {
  if (store_) told_ = store_->note(note_).value_or(SavedNumbers{});
}

bool PeopleSink::is_quiet(const std::string& source, WallTime time) const {
  return store_->actions().of(source)->is_quiet(time);
}

std::optional<News> PeopleSink::news_of(const Alert& alert) const {
  const bool quiet = is_quiet(alert.source, alert.time);
  News news{alert};
  if (!alert.is_end() && !alert.stays_open()) return quiet ? std::nullopt : std::optional(news);
  const Incident incident = store_->incident_of(alert.id, alert.source)
                                .value_or(Incident{{alert}, std::nullopt, {LoggedAlert{alert}}});
  if (incident.start.id != alert.id) news.start = incident.start;
  const auto told = told_.find(news.incident());
  if (alert.stays_open()) {
    news.zones = incident.standing.size();
    const bool stands = std::ranges::count(incident.standing, alert.id, &LoggedAlert::id) > 0;
    const bool known = told != told_.end() && told->second == alert.condition();
    return stands && !known && !quiet ? std::optional(news) : std::nullopt;
  }
  const bool is_last = !news.start || (incident.end && incident.end->id == alert.id);
  // Another worker may have told its start, or a sink that this one has replaced.
  const bool may_be_known = context_.filter.passes(incident.start) &&
                            !(quiet && is_quiet(alert.source, incident.start.time));
  return is_last && (told != told_.end() || may_be_known) ? std::optional(news) : std::nullopt;
}

std::vector<Alert> PeopleSink::choose(const std::deque<LoggedAlert>& waiting) {
  std::vector<Alert> chosen;
  std::vector<News> all;
  for (const Alert& alert : waiting) {
    const std::optional<News> news = news_of(alert);
    news ? all.push_back(*news) : chosen.push_back(alert);
  }
  if (!chosen.empty()) return chosen;  // nobody is to hear of these
  const Clock::time_point since = waiting_since_.value_or(Clock::now());
  waiting_since_ = since;
  if (groups_ && Clock::now() < since + kGathering) return {};
  if (!store_->current() && Clock::now() < since + kWaitForTheStream) return {};
  for (News& news : next_message(std::move(all))) chosen.push_back(std::move(news.alert));
  if (chosen.size() == waiting.size()) waiting_since_.reset();
  return chosen;
}

std::vector<News> PeopleSink::next_message(std::vector<News> all) {
  keep_one_an_incident(all);
  const auto rank = [&](const News& news) {
    const std::deque<Clock::time_point>& sent = sent_[subject_of(news)];
    const bool trickles = groups_ && sent.size() == kMessagesAtOnce &&
                          Clock::now() - sent.front() < kTrickleWindow &&
                          Clock::now() - sent.back() < kTricklePause;
    return std::pair(!trickles, gravity_of(news));
  };
  const auto first = std::max_element(
      all.begin(), all.end(), [&](const News& a, const News& b) { return rank(a) < rank(b); });
  if (first == all.end() || !rank(*first).first) return {};
  std::vector<News> alike;
  const std::string subject = subject_of(overtaken_end(all, subject_of(*first)).value_or(*first));
  std::copy_if(all.begin(), all.end(), std::back_inserter(alike),
               [&](const News& news) { return subject_of(news) == subject; });
  if (!groups_ || alike.size() < kFewestInAGroup) alike.resize(1);
  return alike;
}

void PeopleSink::deliver_together(const std::vector<Alert>& alerts, const std::stop_token& stop) {
  std::vector<News> alike;
  for (const Alert& alert : alerts) {
    if (auto news = news_of(alert)) alike.push_back(std::move(*news));
  }
  if (!alike.empty()) tell_and_note(alike, stop);
}

// What is refused counts as told, since the follower goes on without it.
void PeopleSink::tell_and_note(const std::vector<News>& alike, const std::stop_token& stop) {
  std::exception_ptr refusal;
  try {
    tell(alike, stop);
  } catch (const Refused&) {
    refusal = std::current_exception();
  }
  for (const News& news : alike) {
    told_.erase(news.incident());
    told_at_.erase(news.incident());
    if (!news.alert.stays_open()) continue;
    told_[news.incident()] = news.alert.condition();
    told_at_[news.incident()] = wall_time();
  }
  store_->set_note(note_, told_);
  std::deque<Clock::time_point>& sent = sent_[subject_of(alike.front())];
  sent.push_back(Clock::now());
  if (sent.size() > kMessagesAtOnce) sent.pop_front();
  if (refusal) std::rethrow_exception(refusal);
}

void PeopleSink::deliver_again(const Alert& alert, const std::stop_token& stop) {
  const std::optional<Incident> incident = store_->incident_of(alert.id, alert.source);
  for (const Incident& open : store_->open(alert.source)) {
    // The source is lost again, so this would mislead.
    if (alert.type == kSourceRestored && open.start.is_health()) return;
  }
  News news{.alert = alert, .over = alert.stays_open() && !(incident && incident->is_open())};
  if (incident && incident->start.id != alert.id) news.start = incident->start;
  tell({news}, stop);
}

std::vector<News> PeopleSink::problems(bool known) const {
  const SourceStates sources = context_.sources();
  std::vector<News> found;
  if (known && disk_.opens) found.push_back({disk_});
  for (const Incident& incident : store_->open()) {
    const Alert& start = incident.start;
    const auto source = sources.running.find(start.source);
    if (source == sources.running.end() || source->second.state == "ended" ||
        source->second.state == "failed") {
      continue;
    }
    const bool told = told_.contains(start.id);
    if (!told && !context_.filter.passes(incident.standing.front())) continue;
    const bool in_doubt = wall_time() - start.time < kDoubtAfterTakeOver && !store_->is_own(start);
    if (known == (told || !(in_doubt || is_quiet(start.source, start.time))))
      found.push_back({incident.standing.front(), start, false, incident.standing.size()});
  }
  return found;
}

void PeopleSink::keep_up(const std::stop_token& stop) {
  tell_of_the_disk(stop);
  follow_ends_of_others(stop);
  std::vector<News> due = store_->current() ? problems(false) : std::vector<News>();
  std::erase_if(due, [&](const News& news) { return is_quiet(news.alert.source, wall_time()); });
  const std::vector<News> alike = next_message(std::move(due));
  try {
    if (!alike.empty()) tell_and_note(alike, stop);
  } catch (const Refused& refusal) {
    throw RefusedLate(refusal.what(), alike.front().alert.id);
  }
}

void PeopleSink::tell_of_the_disk(const std::stop_token& stop) {
  const std::string problem = store_->write_problem();
  if (!problem.empty()) disk_failed_at_ = Clock::now();
  const bool full =
      !problem.empty() || (disk_.opens && Clock::now() < disk_failed_at_ + kDiskSettling);
  if (full == disk_.opens) return;
  const News news = disk_news(context_.worker, problem, disk_);
  try {
    tell({news}, stop);
  } catch (const Refused&) {
    disk_ = news.alert;  // it would be refused for ever
    throw;
  }
  disk_ = news.alert;
}

// The worker that ends an incident tells that. But this one may have told its start even later.
void PeopleSink::follow_ends_of_others(const std::stop_token& stop) {
  if (!store_->current()) return;
  SavedNumbers over = told_;
  for (const Incident& incident : store_->open()) over.erase(incident.start.id);
  for (const auto& entry : over) {
    const std::string& id = entry.first;
    const std::optional<Alert> start = store_->find(id);
    const auto incident = start ? store_->incident_of(id, start->source) : std::nullopt;
    const std::optional<Alert> end = incident ? incident->end : std::nullopt;
    if (end && store_->is_own(*end)) continue;  // the follower is about to bring it
    if (end && end->time <= told_at_[id] + kGathering) tell_and_note({{*end, start}}, stop);
    told_.erase(id);
    told_at_.erase(id);
  }
  store_->set_note(note_, told_);
}

}  // namespace topowatch
