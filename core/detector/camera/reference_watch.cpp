#include "core/detector/camera/reference_watch.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace topowatch::camera {
namespace {

constexpr double kSettledCheckSeconds = 10;

struct Departure {
  Flaw flaw;
  ChangeKind kind;
  const char* summary;
};
constexpr std::array<Departure, 5> kDepartures{
    {{Flaw::blurred, ChangeKind::defocused, "The view is blurred beside the reference picture"},
     {Flaw::moved, ChangeKind::moved, "The camera has moved from the reference picture"},
     {Flaw::covered, ChangeKind::covered, "Something hides what the reference picture shows"},
     {Flaw::dirty, ChangeKind::structure, "Spots hide parts of what the reference picture shows"},
     {Flaw::hazy, ChangeKind::haze, "The view is hazy beside the reference picture"}}};

// No other incident has a fault's kind without a fault of its own.
bool is_departure(const Incident& one) {
  return one.fault == nullptr && !one.records.empty() &&
         std::ranges::count(kDepartures, one.records.front().kind, &Departure::kind) > 0;
}

// What was learnt meanwhile has the fault in it.
void return_to_reference(Camera& camera, const Moment& since) {
  for (Incident& one : camera.ledger.incidents) {
    if (is_departure(one) || one.is_active())
      camera.ledger.end(one, change_at(since), "The view matches the reference picture again");
  }
  camera.drop_past_states();
  camera.relearn_present_state();
}

}  // namespace

void ReferenceWatch::follow(Camera& camera, bool at_end) {
  if (!camera.options.reference.picture) return;
  if (at_end) return report(camera, true);
  const Moment& now = camera.now;
  const bool open = std::ranges::any_of(
      camera.ledger.incidents, [](const Incident& one) { return one.open && is_departure(one); });
  if (has_agreed_ && !open && now.watched - checked_.watched < kSettledCheckSeconds) return;
  if (!view_) {
    view_.emplace(*camera.options.reference.picture, *camera.canvas);
    const ViewMemory& restored = camera.states.front().memory();
    has_agreed_ =
        restored.learnt() && std::ranges::any_of(restored.past().references, [&](const auto& one) {
          return view_->compare(one.frame).agrees();
        });
  }
  checked_ = now;
  const Likeness likeness = view_->compare(camera.recent.back().frame);
  // At night, a fault may only be out of sight.
  if (!likeness.flaw && (!likeness.agrees() || (open && !likeness.like_light))) return;
  if (samples_ == 0 || likeness.agrees() != latest_.agrees()) {
    since_ = now;
    samples_ = 0;
  }
  ++samples_;
  latest_ = likeness;
  mending_ = open && likeness.agrees();
  if (!likeness.agrees()) return report(camera, false);
  if (samples_ < kHoldSamples / 2 || now.watched - since_.watched < camera.holds.view) return;
  has_agreed_ = true;
  if (std::exchange(mending_, false)) return_to_reference(camera, since_);
}

// Weather and night pass within a day, and what comes suddenly is found against the camera's own
// past. But a camera that has never matched is told of at once.
double ReferenceWatch::hold_for(const Camera& camera) const {
  if (has_agreed_ || (!latest_.like_light && !latest_.shift && latest_.flaw == Flaw::moved))
    return kDay;
  const bool like_a_light = latest_.flaw == Flaw::hazy || latest_.flaw == Flaw::dirty;
  return like_a_light ? camera.holds.light : camera.holds.view;
}

void ReferenceWatch::report(Camera& camera, bool at_end) {
  if (!latest_.flaw) return;
  const bool lasted =
      samples_ >= kHoldSamples / 2 && camera.now.watched - since_.watched >= hold_for(camera);
  if (!lasted && !(at_end && since_.frame == camera.ledger.first_frame)) return;
  const Departure& departure = *std::ranges::find(kDepartures, latest_.flaw, &Departure::flaw);
  // It is no news beside an open fault, nor once a person has accepted it.
  const bool known = std::ranges::any_of(camera.ledger.incidents, [&](const Incident& one) {
    if (one.open) return one.fault != nullptr || is_departure(one);
    return !one.lesson.empty() &&
           std::ranges::count(one.records, departure.kind, &OpenChange::kind) > 0;
  });
  if (known) return;
  Change change = change_at(since_);
  change.kind = departure.kind;
  change.summary = departure.flaw == Flaw::moved && !latest_.shift
                       ? "The reference picture shows another view, or a very different light"
                       : departure.summary;
  change.unconfirmed = !lasted;
  camera.ledger.begin({.since = since_.elapsed}, change,
                      camera.zones_under(camera.canvas->visible));
}

}  // namespace topowatch::camera
