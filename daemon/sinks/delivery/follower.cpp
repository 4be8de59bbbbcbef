#include "daemon/sinks/delivery/follower.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "base/secrets.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLookAhead = 500;
constexpr int kFailuresToSettle = 4;
constexpr std::size_t kMostSetAside = 1000;
constexpr std::string_view kSetAsidePrefix = "set aside ";  // before an id, in the note
constexpr std::string_view kDonePrefix = "done ";
constexpr double kFirstPauseSeconds = 0.25;

double jittered_pause(int failures, double longest) {
  thread_local std::minstd_rand random{std::random_device{}()};
  const double full = std::min(longest, kFirstPauseSeconds * std::pow(2.0, failures - 1));
  return full * std::uniform_real_distribution(0.5, 1.0)(random);
}

}  // namespace

SinkPosition read_position(const SavedNumbers& note, const AlertLog& log) {
  SinkPosition loaded{log.begin()};
  for (const auto& [name, number] : note) {
    if (name == "position") {
      loaded.position = number;
    } else if (name.starts_with(kSetAsidePrefix)) {
      loaded.set_aside[name.substr(kSetAsidePrefix.size())] = number;
    } else if (name.starts_with(kDonePrefix)) {
      if (number < log.end()) loaded.done.insert(number);
    } else {
      loaded.destination[name] = number;
    }
  }
  if (loaded.position > log.end()) {
    spdlog::error("a sink stood past the end of the log; alerts that waited may have been removed");
    loaded.position = log.current_begin();  // the file that was cut came after every rotated part
  }
  return loaded;
}

Follower::Follower(Store& store, FollowerOptions options, std::unique_ptr<Sink> sink)
    : store_(store),
      options_(std::move(options)),
      sink_(std::move(sink)),
      position_(options_.start.position),
      read_to_(position_),
      resend_due_(!options_.start.set_aside.empty()),
      set_aside_(options_.start.set_aside),
      done_(options_.start.done) {
  // Before any alert can be logged, or a crash would leave the sink to begin after it.
  save_position();
  subscription_ = log_.subscribe([this] { appended_.wake(); });
  if (options_.threaded) thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void Follower::join() {
  if (thread_.joinable()) thread_.join();
}

void Follower::retry_now() {
  if (failures_in_a_row_ > 0) retry_.wake();
  resend_due_ = true;
  appended_.wake();
}

bool Follower::settled() const {
  return (position_ >= log_.end() && !resend_due_) || failures_in_a_row_ >= kFailuresToSettle ||
         long_pause_;
}

SinkReport Follower::report() const {
  const std::lock_guard lock(count_mutex_);
  counted_to_ = log_.visit(std::max<LogPosition>(counted_to_, position_), [&](LoggedAlert& alert) {
    if (alert.is_deliverable() && options_.filter.passes(alert)) backlog_.push_back(alert.position);
  });
  const LogPosition oldest = log_.begin();
  const std::lock_guard problem_lock(problem_mutex_);
  const LogPosition first = std::max<LogPosition>(position_, oldest);
  backlog_.erase(backlog_.begin(), std::lower_bound(backlog_.begin(), backlog_.end(), first));
  const std::string& refusal = set_aside_.empty() ? std::string() : last_refusal_;
  return {.name = options_.name,
          .backlog =
              std::ranges::count_if(backlog_, [&](LogPosition at) { return !done_.contains(at); }),
          .delivered = delivered_,
          .failures = failures_,
          .problem = scrub(failures_in_a_row_ > 0 ? last_problem_ : refusal),
          .set_aside = std::ssize(set_aside_)};
}

void Follower::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    try {
      if (const double pause = step(stop); pause > 0)
        appended_.wait_until(deadline_in(pause), stop);
    } catch (const std::exception& failure) {
      if (!stop.stop_requested()) pause_after(failure, stop);
    }
  }
  sink_.reset();  // on this thread, so that all sinks disconnect at the same time
}

double Follower::step(const std::stop_token& stop) {
  try {
    read_ahead();
    const std::vector<Alert> chosen =
        waiting_.empty() ? std::vector<Alert>() : sink_->choose(waiting_);
    if (!chosen.empty()) deliver(chosen, stop);
    if (!chosen.empty() || (waiting_.empty() && position_ < log_.end())) return 0;
    if (resend_due_) resend_set_aside(stop);
    keep_up(stop);
    if (waiting_.empty()) note_success();
    return waiting_.empty() ? 1 : kFirstPauseSeconds;
  } catch (const std::exception&) {
    waiting_.clear();  // the log may lose them during the pause
    read_to_ = position_;
    throw;
  }
}

void Follower::read_ahead() {
  const LogPosition end = log_.end();
  if (read_to_ >= end || waiting_.size() > kLookAhead / 2) return;
  std::vector<LoggedAlert> batch = log_.read(read_to_, kLookAhead);
  if (batch.empty()) note_gap_before(end);
  for (LoggedAlert& alert : batch) {
    note_gap_before(alert.position);
    read_to_ = alert.next;
    if (!alert.is_deliverable()) {
      spdlog::warn("sink {}: passing over a line that is no alert", options_.name);
    } else if (options_.filter.passes(alert) && !done_.contains(alert.position)) {
      waiting_.push_back(std::move(alert));
    }
  }
  pass({});
}

void Follower::note_gap_before(LogPosition next) {
  const LogPosition from = std::exchange(read_to_, next);
  if (next <= std::max(from, gaps_noted_to_)) return;
  gaps_noted_to_ = next;
  if (from < log_.begin()) {
    spdlog::error(
        "sink {}: the log's limits or another program removed alerts before they were delivered",
        options_.name);
  } else {
    spdlog::error("sink {}: {} bytes of the log were removed or damaged before they were delivered",
                  options_.name, next - from);
  }
}

void Follower::deliver(const std::vector<Alert>& chosen, const std::stop_token& stop) {
  if (std::exchange(attempted_, chosen.front().id) != chosen.front().id) attempts_ = 0;
  try {
    sink_->deliver_together(chosen, stop);
    delivered_ += std::ssize(chosen);
    note_success();
  } catch (const Refused& refusal) {
    return pass(chosen, &refusal);
  } catch (const std::exception& failure) {
    const auto* later = dynamic_cast<const RetryLater*>(&failure);
    if (later && !later->is_attempt) throw;
    const bool last = ++attempts_ >= options_.max_attempts && options_.max_attempts > 0;
    if (!last || stop.stop_requested()) throw;
    ++failures_;
    failures_in_a_row_ = 0;
    for (const Alert& alert : chosen) {
      spdlog::error("sink {}: giving up alert {} after {} attempts: {}", options_.name, alert.id,
                    attempts_, failure.what());
    }
  }
  pass(chosen);
}

void Follower::pass(const std::vector<Alert>& chosen, const Refused* refusal) {
  for (const Alert& alert : chosen) {
    const auto found = std::ranges::find(waiting_, alert.line, &LoggedAlert::line);
    if (refusal) set_aside(alert.id, found->position, *refusal);
    const std::lock_guard lock(problem_mutex_);
    done_.insert(found->position);
    waiting_.erase(found);
    attempts_ = 0;
  }
  const LogPosition position = waiting_.empty() ? read_to_ : waiting_.front().position;
  {
    const std::lock_guard lock(problem_mutex_);
    position_ = position;
    done_.erase(done_.begin(), done_.lower_bound(position));
  }
  save_position();
}

void Follower::keep_up(const std::stop_token& stop) {
  try {
    sink_->keep_up(stop);
  } catch (const RefusedLate& refusal) {
    LogPosition position = 0;
    log_.visit(0, [&](const LoggedAlert& alert) {
      if (alert.id == refusal.id) position = alert.position;
    });
    set_aside(refusal.id, position, refusal);
    save_position();
  }
}

void Follower::set_aside(const std::string& id, LogPosition position,
                         const std::exception& refusal) {
  ++failures_;
  failures_in_a_row_ = 0;
  spdlog::error("sink {}: setting alert {} aside until a reload: {}", options_.name, id,
                refusal.what());
  const std::lock_guard lock(problem_mutex_);
  last_refusal_ = refusal.what();
  set_aside_[id] = position;
  if (set_aside_.size() <= kMostSetAside) return;
  const auto oldest = std::ranges::min_element(set_aside_, {}, &SavedNumbers::value_type::second);
  spdlog::error("sink {}: giving up alert {}, the oldest of those set aside", options_.name,
                oldest->first);
  set_aside_.erase(oldest);
}

void Follower::resend_set_aside(const std::stop_token& stop) {
  std::multimap<LogPosition, std::string> in_order;
  for (const auto& [id, position] : set_aside_) in_order.emplace(position, id);
  for (const auto& [position, id] : in_order) {
    const std::vector<LoggedAlert> found = log_.read(position, 1);
    try {
      if (found.empty() || found[0].id != id) {
        spdlog::error("sink {}: alert {}, which was set aside, is no longer in the log",
                      options_.name, id);
      } else {
        sink_->deliver_again(found[0], stop);
        ++delivered_;
      }
      const std::lock_guard lock(problem_mutex_);
      set_aside_.erase(id);
    } catch (const Refused& refusal) {
      set_aside(id, position, refusal);
    }
    save_position();
  }
  resend_due_ = false;
}

double Follower::note_failure(const std::exception& failure) {
  ++failures_;
  std::unique_lock lock(problem_mutex_);
  const bool news = ++failures_in_a_row_ == 1 || last_problem_ != failure.what();
  last_problem_ = failure.what();
  lock.unlock();
  spdlog::log(news ? spdlog::level::warn : spdlog::level::debug,
              "sink {}: {}; its alerts wait in the log", options_.name, last_problem_);
  double seconds = jittered_pause(failures_in_a_row_, options_.longest_pause_seconds);
  if (const auto* later = dynamic_cast<const RetryLater*>(&failure)) {
    seconds = std::max(seconds, Seconds(later->delay).count());
  }
  return seconds;
}

void Follower::pause_after(const std::exception& failure, const std::stop_token& stop) {
  const double seconds = note_failure(failure);
  long_pause_ = seconds > options_.longest_pause_seconds;
  retry_.wait_until(deadline_in(seconds), stop);
  long_pause_ = false;
}

void Follower::note_success() {
  if (failures_in_a_row_.exchange(0) > 0) spdlog::info("sink {}: works again", options_.name);
}

void Follower::save_position() {
  SavedNumbers numbers = options_.start.destination;
  numbers["position"] = position_;
  for (const LogPosition at : done_) numbers[std::string(kDonePrefix) + std::to_string(at)] = at;
  for (const auto& [id, place] : set_aside_) numbers[std::string(kSetAsidePrefix) + id] = place;
  store_.set_note(options_.note, std::move(numbers));
}

}  // namespace topowatch
