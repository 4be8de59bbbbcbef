#include <algorithm>
#include <utility>

#include "core/detector/camera/camera.hpp"

namespace topowatch::camera {
namespace {

void add_normal_view(Camera& camera, ViewMemory view, const std::string& lesson) {
  if (!view.learnt()) return;
  view.past().lesson = lesson;
  camera.states.front().add_view(std::move(view));
  camera.reset_searches();
}

// Takes what the last state has learnt since the fault. If the view has changed again since, it
// takes the last few frames instead.
void learn_present_view(Camera& camera, const std::string& lesson) {
  const TimeScale& scale = camera.present().scale();
  const bool known = camera.present().memory().learnt() &&
                     (scale.latest() == nullptr || !scale.is_doubtful(*scale.latest()));
  if (known && camera.states.size() == 1) return;
  if (camera.canvas)
    add_normal_view(camera, known ? camera.present().memory() : camera.present_view(), lesson);
}

void settle(Camera& camera, Incident& incident, const std::string& lesson,
            const std::string& summary) {
  incident.lesson = lesson;
  incident.picture = {};
  camera.ledger.end(incident, change_at(camera.now), summary);
}

}  // namespace

void accept_view(Camera& camera, const std::string& lesson) {
  learn_present_view(camera, lesson);
  for (Incident& incident : camera.ledger.incidents) {
    if (incident.open && !incident.routine)
      settle(camera, incident, lesson, "The view was accepted as normal");
  }
  camera.drop_past_states();
}

void dismiss_change(Camera& camera, const std::string& lesson, const std::string& key) {
  for (Incident& incident : camera.ledger.incidents) {
    if (std::ranges::count(incident.records, key, &OpenChange::key) == 0) continue;
    if (incident.is_active()) {
      learn_present_view(camera, lesson);
    } else if (!incident.picture.tones.empty() && incident.fault->test != Test::blank) {
      const ViewMemory::Past past{.references = {{incident.since, incident.picture}}};
      add_normal_view(camera, {past, *camera.canvas}, lesson);
    }
    settle(camera, incident, lesson, "The change was judged false");
  }
  camera.drop_past_states();
}

void forget_lesson(Camera& camera, const std::string& lesson) {
  if (lesson.empty()) return;
  std::vector<Patch> things;
  std::erase_if(camera.ledger.incidents, [&](const Incident& one) {
    if (one.open || one.lesson != lesson) return false;
    if (one.patch && !one.records.empty()) things.push_back(*one.patch);
    return true;
  });
  std::erase_if(camera.ledger.incidents, [&](const Incident& one) {
    return one.open && one.routine && !camera.ledger.is_routine_darkness(one.shape);
  });
  camera.drop_past_states();
  // The background has taken these in, so they would not be found again.
  const std::optional<Comparison>& latest = camera.present().latest();
  for (const Patch& patch : things) {
    if (latest && patch.seen_in(latest->frame).after > 0.5)
      report_object(camera, patch, change_at(camera.now), camera.now.elapsed);
  }
  camera.states.front().forget(lesson);
  camera.reset_searches();
}

void accept_old_objects(Camera& camera) {
  const double patience = camera.options.accept_after_seconds;
  for (Incident& incident : camera.ledger.incidents) {
    if (incident.open && incident.patch && patience > 0 &&
        camera.now.elapsed - incident.since >= patience)
      settle(camera, incident, "time", "The view has stayed like this, and is now taken as normal");
  }
}

}  // namespace topowatch::camera
