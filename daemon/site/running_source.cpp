#include "daemon/site/running_source.hpp"

#include <spdlog/spdlog.h>

#include <utility>

namespace topowatch {

RunningSource::RunningSource(Assignment assignment, SourceContext context)
    : assignment_(std::move(assignment)), context_(std::move(context)) {
  start_monitor(std::exchange(assignment_.baseline, {}));
}

void RunningSource::start_monitor(std::string baseline) {
  MonitorOptions masked = options();
  masked.clips = true;
  const Masks configured = masks_of(masked.detector);
  if (const std::string fault = fault_of(configured, drawn_); !fault.empty()) {
    spdlog::error("{}: what was drawn for it does not apply: {}", name_, fault);
  }
  Masks masks = in_effect(configured, drawn_);
  masked.detector.ignore = std::move(masks.ignore);
  masked.detector.zones = std::move(masks.zones);
  {
    const std::lock_guard lock(event_mutex_);
    Assignment in_effect = assignment_;
    in_effect.options = masked;
    reconciler_.emplace(context_.store, context_.writer, std::move(in_effect));
    pacer_.note_news();
  }
  MonitorHooks hooks{.on_event = [this](const Event& event) { write(event); },
                     .on_baseline = [this](const std::string& bytes) { offer(bytes); },
                     .on_end = context_.on_end};
  hooks.on_baseline_refused = [this] {
    spdlog::warn(
        "{}: its baseline is damaged or does not fit its settings; learning the scene afresh",
        name_);
  };
  monitor_ = std::make_unique<Monitor>(std::move(masked), context_.pool, std::move(hooks),
                                       std::move(baseline));
}

// Gives its last baseline.
std::string RunningSource::end_monitor() {
  monitor_->request_stop();
  return std::exchange(monitor_, nullptr)->baseline();
}

void RunningSource::follow_drawn_masks() {
  const Masks drawn = context_.store.actions().of(name_)->masks();
  if (drawn == drawn_) return;
  const std::unique_lock lock(monitor_mutex_);
  if (!monitor_) return;
  drawn_ = drawn;
  notes_logged_ = 0;
  end_logged_ = false;
  start_monitor(end_monitor());
  spdlog::info("{}: started again with other masks", name_);
}

void RunningSource::request_stop() {
  const std::shared_lock lock(monitor_mutex_);
  monitor_->request_stop();
}

std::string RunningSource::stop() {
  const std::unique_lock lock(monitor_mutex_);
  return end_monitor();
}

void RunningSource::write(const Event& event) {
  const std::lock_guard lock(event_mutex_);
  if (std::holds_alternative<SceneChanged>(event.what)) pacer_.note_news();
  reconciler_.value().take(event);
  alerts_ += reconciler_.value().take_count();
}

void RunningSource::offer(const std::string& baseline) {
  std::unique_lock lock(event_mutex_);
  if (context_.store.log().unwritten() > 0 || !pacer_.wants(baseline.size(), Clock::now())) return;
  lock.unlock();
  if (assignment_.on_baseline) assignment_.on_baseline(baseline);
}

std::optional<SourceReport> RunningSource::report() const {
  std::optional<MonitorStatus> status = ask<MonitorStatus>(&Monitor::status);
  if (!status) return std::nullopt;
  SourceReport report{.name = name_,
                      .profile = options().detector.profile,
                      .masks = masks_of(options().detector),
                      .status = std::move(*status),
                      .alerts = alerts_};
  report.set_open(context_.store.open(name_));
  return report;
}

LessonResult RunningSource::teach(const Action& action) {
  {
    const std::lock_guard lock(event_mutex_);
    pacer_.note_news();
    if (action.undone) reconciler_.value().await_again(action);
  }
  const auto teach = [&](Monitor& monitor) {
    if (action.undone)
      return monitor.forget(action.id) ? LessonResult::done : LessonResult::nothing_to_unlearn;
    const bool accepts = action.type == ActionType::accept;
    if (accepts && monitor.status().state != SourceState::watching) return LessonResult::refused;
    return (accepts ? monitor.accept(action.id) : dismiss(monitor, action)) ? LessonResult::done
                                                                            : LessonResult::refused;
  };
  return ask<LessonResult>(teach).value_or(LessonResult::refused);
}

bool RunningSource::dismiss(Monitor& monitor, const Action& verdict) {
  for (const std::string& key : monitor.dismissible()) {
    std::unique_lock lock(event_mutex_);
    const std::string id = reconciler_.value().id_of(key);
    lock.unlock();
    if (id == verdict.alert || std::ranges::count(verdict.settled, id) > 0)
      return monitor.dismiss(verdict.id, key);
  }
  return false;
}

Clock::time_point RunningSource::follow() {
  follow_drawn_masks();
  const std::optional<MonitorStatus> status = ask<MonitorStatus>([this](Monitor& monitor) {
    std::vector<MissedLesson> missed;
    monitor.check_health([&](const MonitorStatus& now) {
      const std::lock_guard lock(event_mutex_);
      reconciling_.attempt([&] { missed = reconciler_.value().reconcile(now); });
      alerts_ += reconciler_.value().take_count();
      if (!missed.empty()) pacer_.note_news();
    });
    for (const MissedLesson& one : missed) monitor.dismiss(one.lesson, one.key);
    return monitor.status();
  });
  if (!status) return advanced_;
  // A source advances when it analyses a frame, or has none waiting for that. The decoder's lag
  // says nothing here: it is that of the last frame, however long the camera has been silent.
  if (status->queued_seconds == 0 || status->frames_analysed != frames_analysed_)
    advanced_ = Clock::now();
  frames_analysed_ = status->frames_analysed;
  log_news(*status);
  return advanced_;
}

void RunningSource::log_news(const MonitorStatus& status) {
  while (notes_logged_ < status.notes.size())
    spdlog::warn("{}: {}", name_, status.notes[notes_logged_++]);
  if (!has_ended(status.state) || std::exchange(end_logged_, true)) return;
  if (status.state == SourceState::failed) {
    spdlog::error("{}: {}", name_, status.problem);
  } else if (!status.judged) {
    spdlog::error("{}: too short to judge: it ended after {} frames, before its scene was learnt",
                  name_, status.frames_read);
  } else {
    spdlog::info("{}: ended after {} frames", name_, status.frames_read);
  }
}

}  // namespace topowatch
