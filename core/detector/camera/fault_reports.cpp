#include <algorithm>
#include <utility>

#include "core/detector/camera/camera.hpp"
#include "core/detector/explain/describe.hpp"

namespace topowatch::camera {
namespace {

constexpr double kWholeShare = 0.85;  // of the view. A cover does not show on the plain parts.

// While a camera sags or smoke drifts past, the present view is learnt anew again and again. So the
// open fault had come to rest only if that view was learnt well before the new one began.
bool had_come_to_rest(const Camera& camera, const Incident& open, const Detection& detection) {
  const double rest =
      open.shape == Shape::drift ? camera.holds.object : (kHandlingHolds - 1) * camera.holds.view;
  return camera.present().memory().is_older_than(detection.dated.onset.elapsed - rest);
}

// A fault that grows matches several kinds in turn, and only the first is reported. Under a cover,
// nothing else can be told.
bool is_news(const Camera& camera, std::size_t state, const Detection& detection) {
  const ChangeKind kind = detection.fault->kind;
  const bool sudden =
      detection.dated.change.shape == Shape::step || detection.fault->test == Test::blank;
  // Smoke keeps changing the view. But a camera whose normal view is found in place has not moved.
  const Scored* normal = camera.states.front().scale().latest();
  const bool in_place = normal != nullptr && normal->found && normal->shift() < kNudgedShare;
  return std::ranges::all_of(camera.ledger.incidents, [&](const Incident& open) {
    if (!open.is_active()) return true;
    if (kind == ChangeKind::moved && in_place) return false;
    if (kind != ChangeKind::covered && state + 1 == camera.states.size() &&
        !had_come_to_rest(camera, open, detection))
      return false;
    // What a camera sags in a night looks like a sudden nudge at dawn.
    const bool sags = open.shape == Shape::drift && open.fault->test == Test::shift;
    if (sags && detection.fault->is_nudge()) return false;
    if (open.fault->kind == kind)
      return kind == ChangeKind::moved && (sudden || open.shape == Shape::step);
    const bool unrelated = (open.fault->kind == ChangeKind::moved) != (kind == ChangeKind::moved);
    if (open.fault->kind == ChangeKind::covered) return sudden && camera.is_settled();
    return sudden || (unrelated && (detection.fault->test == Test::shift || camera.is_settled()));
  });
}

// Between slow pictures dawn comes at once, and a floodlit night may share no edges with the day.
// So until a view has been seen for a day, one that is unrelated in quite another light is learnt.
bool may_be_first_dawn(const Camera& camera, const ViewWatch& watch, const Detection& detection) {
  if (detection.fault != fault_named("moved") || camera.now.step <= kObjectHold ||
      watch.memory().is_older_than(detection.dated.onset.elapsed - kDay))
    return false;
  const Buffer& buffer = watch.scale().buffer();
  const std::size_t onset = buffer.at(detection.dated.onset.watched);
  const Light& before = buffer.rows()[onset - std::min<std::size_t>(onset, kHoldSamples / 2)].light;
  const float daylight = daylight_of(buffer.rows().back().light);
  return std::abs(daylight - daylight_of(before)) > kExposureSwing &&
         std::ranges::none_of(watch.memory().past().references, [&](const auto& one) {
           return std::abs(daylight - daylight_of(one.light)) < kLightStep;
         });
}

// Too much exposure washes a picture out as haze does, but haze does not burn it white.
bool is_overexposure(const ViewWatch& watch, const Detection& detection) {
  return detection.fault->kind == ChangeKind::haze && watch.latest()->texture.level >= kWhiteLevel;
}

// Goes by how light it was at this time yesterday, since the picture itself is black.
bool is_night(const Days& days, double elapsed) {
  if (days.hours.empty() || elapsed - days.hours.front().elapsed < kDay - 2 * kHour) return false;
  std::vector<float> daylight;
  daylight.reserve(days.hours.size());
  for (const PastMeasures& hour : days.hours) daylight.push_back(daylight_of(hour.light));
  const float night = quantile(daylight, 0.2), day = quantile(daylight, 0.8);
  return day - night > kLightStep && 2 * daylight[1] < night + day;
}

// Sets `nightly` or `routine`, and words the change accordingly.
void weigh_darkness(const Camera& camera, const ViewWatch& watch, Incident& incident,
                    Change& change) {
  const Ledger& ledger = camera.ledger;
  const bool blank = incident.fault->test == Test::blank;
  if (change.kind != ChangeKind::covered || !change.region.mask.empty() ||
      watch.latest()->texture.level >= kDarkLevel)
    return;
  incident.routine = change.routine = blank && ledger.is_routine_darkness(change.shape);
  if (incident.routine) {
    change.kind = ChangeKind::lighting;
    change.summary = what_happened(change, {.brightness = 0});
    return;
  }
  const bool was_nightly = std::ranges::any_of(
      ledger.incidents, [](const Incident& one) { return one.open && one.nightly; });
  incident.nightly = is_night(watch.memory().past().days, camera.now.elapsed) &&
                     (was_nightly || ledger.nights[0].count + ledger.nights[1].count == 0);
  if (incident.nightly)
    change.summary =
        "The picture is black at night: the lamp or the infrared has failed, or the lens is "
        "covered";
}

// If so, the recent references show most of the fault too. Only the scale of days can then tell
// when it has gone.
bool has_grown_for_days(const ViewWatch& watch, const Detection& detection) {
  const TimeScale& days = watch.scale(true);
  return detection.slow ||
         (detection.dated.change.shape == Shape::drift &&
          detection.fault->test == Test::regression && detection.fault->kind != ChangeKind::moved &&
          days.latest() != nullptr && days.is_doubtful(*days.latest()));
}

// `state` is the one against which the fault was found.
void open_fault(Camera& camera, std::size_t state, Detection detection, bool at_end) {
  const Canvas& canvas = *camera.canvas;
  ViewWatch& watch = camera.states[state];
  Change& change = detection.dated.change;
  cv::Mat1b mask = canvas.visible.clone();
  // Fine spots hide no whole blocks, and are everywhere.
  if (detection.fault->local && cv::countNonZero(detection.lost) > kSmallestSlowObject * kBlocks) {
    mask = (resized(detection.lost, canvas.size) > 127) & canvas.visible;
    if (cv::countNonZero(mask) < kWholeShare * cv::countNonZero(canvas.visible))
      change.region = region_in(mask);
  }
  change.unconfirmed = at_end;
  change.summary = what_happened(change, {.grain = 2});
  Incident incident{.fault = detection.fault,
                    .picture = camera.recent.back().frame,
                    .shape = change.shape,
                    .since = detection.dated.onset.elapsed,
                    .state = state,
                    .slow = has_grown_for_days(watch, detection)};
  weigh_darkness(camera, watch, incident, change);
  watch.memory().forget_since(incident.since, canvas);
  watch.scale(detection.slow).buffer().settle(detection.dated.onset);
  // A second move is over when the first is.
  if (const Incident* first = camera.ledger.active(detection.fault->kind))
    incident.state = first->state;
  if (incident.state + 1 == camera.states.size()) camera.states.emplace_back(camera.options);
  camera.ledger.begin(std::move(incident), change, camera.zones_under(mask));
}

// Routine darkness is a cover once it has outlasted every night so far.
void doubt_long_darkness(Camera& camera) {
  for (Incident& dark : camera.ledger.incidents) {
    if (!dark.open || !camera.ledger.is_overdue(dark, camera.now.elapsed)) continue;
    dark.open = false;
    Change change = change_at(camera.states[dark.state].scale().buffer().moment_at(dark.since));
    change.kind = ChangeKind::covered;
    change.summary = "The picture has been dark for much longer than usual";
    return camera.ledger.begin({.fault = dark.fault, .since = dark.since, .state = dark.state},
                               change, camera.zones_under(camera.canvas->visible));
  }
}

// When a fault goes, the state that it had left changes too, and that is no new fault.
bool is_mending(const Camera& camera) {
  return std::ranges::any_of(camera.ledger.incidents, [&](const Incident& one) {
    if (!one.is_active() || one.slow) return false;
    const TimeScale& scale = camera.states[one.state].scale();
    return scale.latest() != nullptr && scale.is_free_of(*one.fault, *scale.latest());
  });
}

// While a hand is at the camera, neither a name nor a picture would show how it is left.
bool is_being_handled(const Camera& camera, const Buffer& buffer, const Detection& detection) {
  const double now = camera.now.watched;
  if (now - detection.dated.onset.watched >= kHandlingHolds * camera.holds.view) return false;
  const auto lately =
      buffer.rows().begin() + std::ptrdiff_t(buffer.at(now - camera.holds.view / 2));
  return std::any_of(lately, buffer.rows().end(), [&](const Row& row) {
    return light_distance(row.light, buffer.rows().back().light) > kLightStep;
  });
}

}  // namespace

void report_faults(Camera& camera, bool at_end) {
  doubt_long_darkness(camera);
  const std::size_t last = camera.states.size() - 1;
  bool changed = false;
  // A shift shows against an earlier state too, also if it came together with another fault.
  const bool looks_back = camera.ledger.active(ChangeKind::moved) == nullptr &&
                          camera.ledger.active(ChangeKind::covered) == nullptr;
  for (std::size_t state = last + 1; state-- > 0 && !changed;) {
    const bool earlier = state < last;
    if (earlier ? !looks_back : is_mending(camera)) continue;
    std::vector<Detection> found =
        camera.states[state].detections(*camera.canvas, at_end ? kEarlyShare : 1, earlier);
    std::erase_if(found, [&](const Detection& one) {
      return may_be_first_dawn(camera, camera.states[state], one) ||
             is_overexposure(camera.states[state], one);
    });
    const Buffer& buffer = camera.states[state].scale().buffer();
    if (!found.empty() && !at_end && is_being_handled(camera, buffer, found.front())) return;
    changed = !found.empty();
    // All are checked before any is opened, or the first would make the others no news.
    std::erase_if(found, [&](const Detection& one) { return !is_news(camera, state, one); });
    for (Detection& detection : found) open_fault(camera, state, std::move(detection), at_end);
  }
  if (changed) camera.relearn_present_state();
}

void end_faults(Camera& camera) {
  Ledger& ledger = camera.ledger;
  std::vector<std::pair<TimeScale*, Moment>> ended;
  for (Incident& incident : ledger.incidents) {
    if (!incident.is_active()) continue;
    const Incident* cover = ledger.active(ChangeKind::covered);
    if (cover != nullptr && cover->state > incident.state) continue;
    TimeScale& scale = camera.states[incident.state].scale(incident.slow);
    const std::optional<Dated> mended = scale.mended(*incident.fault);
    if (!mended) continue;
    const bool alone = std::ranges::all_of(ledger.incidents, [&](const Incident& other) {
      return &other == &incident || !other.is_active() || other.fault->kind == incident.fault->kind;
    });
    const bool normal = alone && !scale.is_doubtful(*scale.latest());
    if (incident.fault->test == Test::blank) ledger.note_darkness(incident, camera.now.elapsed);
    ledger.mend(
        incident, mended->change,
        normal ? "The view is back to normal" : "This fault has gone, but the view has another",
        camera.now.elapsed);
    ended.emplace_back(&scale, mended->onset);
  }
  for (const auto& [scale, onset] : ended) scale->buffer().settle(onset);
  ledger.end_pauses(camera.now.elapsed);
  const bool last_stays = std::ranges::any_of(ledger.incidents, [&](const Incident& one) {
    return one.is_active() && one.state + 2 == camera.states.size();
  });
  camera.drop_past_states();
  // The last state was learnt with the fault that has now gone.
  if (!ended.empty() && last_stays) camera.relearn_present_state();
}

void watch_light(Camera& camera) {
  ViewWatch& watch = camera.present();
  const Comparison& now = *watch.latest();
  LightWatch& light = camera.light;
  light.observe(now, camera.options.sensitivity);
  if (!light.shows_switch() || light.switched()->samples < kHoldSamples) return;
  const LightWatch::Switch& switched = *light.switched();
  const double lasted = now.moment.watched - switched.onset.watched;
  // While the view looks faulty, its new light may be that fault's doing.
  if (lasted < camera.holds.light - 1e-6 || watch.scale().latest()->odds() > 0) return;

  const auto progress = [&](const Row& row) {
    const double come = light_distance(row.light, switched.before);
    return come / (come + light_distance(row.light, now.texture.light) + 1e-6);
  };
  Buffer& buffer = watch.scale().buffer();
  const Dated dated =
      buffer.date({.since = switched.onset.watched - lasted / 2 - kHoldSamples * now.moment.step,
                   .is_after = [&](const Row& row) { return progress(row) > 0.5; },
                   .progress = progress});
  buffer.settle(dated.onset);
  Change change = dated.change;
  change.kind = ChangeKind::lighting;
  change.routine = std::ranges::any_of(watch.memory().past().references, [&](const auto& one) {
    return one.elapsed < switched.onset.elapsed &&
           light_distance(one.light, now.texture.light) < kLightStep;
  });
  change.evidence = std::max(1.0, light.evidence(now.texture) * camera.options.sensitivity);
  change.summary = what_happened(change, {.brightness = std::exp(brightness_of(now.texture.light) -
                                                                 brightness_of(switched.before))});
  watch.memory().learn_now(now, *camera.canvas);
  camera.ledger.begin({.since = switched.onset.elapsed, .open = false}, change,
                      camera.zones_under(camera.canvas->visible));
  light = {};
  light.observe(now, camera.options.sensitivity);
}

}  // namespace topowatch::camera
