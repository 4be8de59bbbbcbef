// perform() and undo(): what happens when an operator acts.

#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "base/secrets.hpp"
#include "daemon/json.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {
namespace {

constexpr const char* kCoveredViewNote =
    "This makes a covered view normal. If it is black, darkness will raise no alert, even when "
    "someone tapes the lens. That is right only where the place is dark at times.";

// As precise as it is stored.
WallTime time_of_action() { return std::chrono::floor<std::chrono::milliseconds>(wall_time()); }

void check_action(Site& site, const Action& action) {
  if (action.type == ActionType::verdict) return;  // an alert outlives its source
  const std::vector<SourceReport> sources = site.sources();
  const auto source = std::ranges::find(sources, action.source, &SourceReport::name);
  if (source == sources.end())
    throw ActionRefused(ActionRefused::kUnknown, "there is no source of that name");
  // The state of another worker's source may be stale, so that worker does the refusing.
  const bool ours_to_judge = !source->remote || !source->worker;
  if (action.type == ActionType::accept && ours_to_judge &&
      source->status.state != SourceState::watching) {
    throw ActionRefused(ActionRefused::kImpossible,
                        fmt::format("there is no view to accept: the source's state is '{}'",
                                    name_of(source->status.state)));
  }
  const std::string fault = fault_of(source->masks, action.masks);
  if (!fault.empty()) throw ActionRefused(ActionRefused::kImpossible, fault);
}

// False if the detector no longer had the lesson.
bool unlearn(Site& site, Action action) {
  action.undone = time_of_action();
  const LessonResult result = action.learnt ? site.teach(action) : LessonResult::done;
  if (result != LessonResult::refused) return result == LessonResult::done;
  throw ActionRefused(ActionRefused::kImpossible,
                      "the source must be running, so that it can unlearn this");
}

void record_edit(Site& site, const std::string& source, const HistoryEdit& edit) {
  try {
    site.amend(source, edit);
  } catch (const ActionRefused&) {
    throw;
  } catch (const std::exception& failure) {
    throw ActionRefused(ActionRefused::kUnavailable,
                        "it could not be recorded: " + scrub(failure.what()));
  }
}

void record_new(Site& site, const Action& action) {
  record_edit(site, action.source, [&](ActionHistory& latest) {
    if (action.replaces && *action.replaces != latest.masks_revision()) {
      throw ActionRefused(ActionRefused::kImpossible,
                          "someone has changed the masks and zones since this edit began; discard "
                          "it, and start from theirs");
    }
    latest.add(action);
  });
}

void record_again(Site& site, const Action& action) {
  record_edit(site, action.source, [&](ActionHistory& latest) {
    if (const Action* stored = latest.find(action.id))
      latest.actions[stored - latest.actions.data()] = action;
  });
}

void withdraw(Site& site, const Action& action) {
  record_edit(site, action.source, [&](ActionHistory& latest) { latest.withdraw(action); });
}

// Notes which open changes the lesson will end, and whether it makes a covered view normal.
void predict_effects(Store& store, Action& lesson) {
  bool covered = store.find(lesson.alert, lesson.source).value_or(Alert{}).kind == "covered";
  for (const Incident& incident : store.open(lesson.source)) {
    const bool meant = lesson.type == ActionType::accept || incident.start.id == lesson.alert;
    if (!meant || incident.start.is_health()) continue;
    for (const Alert& alert : incident.active) lesson.settled.push_back(alert.id);
    covered |= incident.start.kind == "covered";
  }
  if (covered) lesson.note = kCoveredViewNote;
}

Action logged(const Action& action) {
  spdlog::info("action {}", json_line(action_json(action)));
  return action;
}

std::string why_undo_has_no_effect(const ActionHistory& history, const Action& action) {
  if (action.type == ActionType::accept || action.type == ActionType::verdict) return {};
  if (history.in_force(action.type) != &action) return "a later action has taken its place";
  const bool over = action.seconds > 0 && !history.snoozed_until(wall_time());
  return over ? "the snooze is over" : "";
}

}  // namespace

// A lesson is recorded before it is taught, since teaching tells people that the problem is over.
Action perform(Site& site, Action action) {
  check_action(site, action);
  action.time = time_of_action();
  const auto history = site.store().actions().of(action.source);
  const Action* earlier = history->in_force(ActionType::verdict, action.alert);
  const bool repeats = earlier && earlier->real == action.real;
  // A false verdict that came while its source was not running gets another chance to be learnt.
  if (repeats && (earlier->learnt || action.real)) return *earlier;
  action.learnt = action.type == ActionType::accept || !action.real;
  if (earlier && !action.dry_run) unlearn(site, *earlier);
  if (action.learnt) predict_effects(site.store(), action);
  if (action.dry_run) return action;
  action.id = random_word();
  record_new(site, action);
  try {
    if (!action.learnt || site.teach(action) == LessonResult::done) return logged(action);
    if (action.type == ActionType::accept) {
      throw ActionRefused(ActionRefused::kImpossible,
                          "there is no view to accept: the source is not watching");
    }
  } catch (const ActionRefused&) {
    withdraw(site, action);
    throw;
  }
  if (repeats) {
    withdraw(site, action);
    return *earlier;
  }
  action.learnt = false;
  action.settled.clear();
  action.note.clear();
  record_again(site, action);
  return logged(action);
}

Action undo(Site& site, const std::string& id) {
  for (const auto& [source, history] : site.store().actions().all()) {
    const Action* stored = history->find(id);
    if (!stored) continue;
    Action action = *stored;
    std::string idle =
        action.undone ? "it was undone before" : why_undo_has_no_effect(*history, *stored);
    if (!action.undone) {
      if (!unlearn(site, action)) idle = "the detector no longer holds what it learnt from this";
      action.undone = time_of_action();
      record_again(site, logged(action));
    }
    action.note = idle.empty() ? "" : "This changes nothing: " + idle + ".";
    return action;
  }
  throw ActionRefused(ActionRefused::kUnknown, "there is no action with that id");
}

}  // namespace topowatch
