#include "core/detector/camera/camera_detector.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/detector/camera/camera.hpp"
#include "core/detector/camera/reference_watch.hpp"
#include "core/detector/camera/saved_camera.hpp"

namespace topowatch {
namespace camera {
namespace {

constexpr double kMostSamplesPerHold = 40;  // so a long hold costs no more than a short one
constexpr double kKeyFrameSeconds = 2;      // between the samples of a quiet camera

// A sample, as each of the camera's states judges it.
struct Assessed {
  TimedFrame picture;
  std::vector<ViewWatch::Assessment> by_state;
};

// What a sample says of the camera, coarsely. When that changes, the frames that were passed over
// are wanted, to date it.
struct Suspicion {
  bool doubt = false, alarm = false, urgent = false, mending = false;
};

Suspicion suspicion_of(const Camera& camera, const std::vector<const Scored*>& by_state) {
  const TimeScale& scale = camera.present().scale();
  Suspicion suspicion;
  if (const Scored* sample = by_state.back()) {
    const bool known_blank = sample->blank && camera.ledger.active(ChangeKind::covered) != nullptr;
    if (!known_blank)
      suspicion = {scale.is_doubtful(*sample), scale.evidence(*sample) >= 1,
                   scale.is_doubtful(*sample, true)};
  }
  suspicion.mending = std::ranges::any_of(camera.ledger.incidents, [&](const Incident& one) {
    return one.is_active() && !one.slow && by_state[one.state] != nullptr &&
           scale.is_free_of(*one.fault, *by_state[one.state]);
  });
  return suspicion;
}

bool adds_to(const Suspicion& now, const Suspicion& before) {
  return now.doubt > before.doubt || now.alarm > before.alarm || now.urgent > before.urgent ||
         now.mending > before.mending;
}

class CameraDetector final : public ProfileDetector {
 public:
  CameraDetector(const DetectorOptions& options, Replay replay)
      : camera_(std::make_unique<Camera>(options, std::move(replay))) {}

  std::vector<Change> push(const Sample& sample) override {
    Camera& camera = *camera_;
    const double least_step = camera.options.hold_seconds.value_or(0) / kMostSamplesPerHold;
    if (!gap_ && sample.seconds - camera.now.seconds < least_step) return {};
    keys_are_rare_ = sample.keys_are_rare;
    fit_canvas(camera, sample);
    Assessed assessed = assess(sample);
    if (!gap_ && camera.replay && wants_passed_frames(assessed)) {
      const std::vector<Sample> passed = camera.replay(camera.now.frame, sample.frame);
      for (const Sample& one : passed) take(assess(one));
      if (!passed.empty()) assessed = assess(sample);
    }
    take(std::move(assessed));
    return news();
  }

  std::vector<Change> flush() override {
    if (camera_->recent.empty()) return {};
    if (!reference_.mending()) report_faults(*camera_, true);
    reference_.follow(*camera_, true);
    if (camera_->is_settled() && camera_->present().latest()) report_objects(*camera_, true);
    return news();
  }

  void note_gap() override { gap_ = true; }
  [[nodiscard]] bool watching() const override {
    return camera_->states.size() > 1 || camera_->present().memory().learnt();
  }
  [[nodiscard]] bool judged() const override {
    return judged_samples_ >= kHoldSamples || !camera_->ledger.incidents.empty() ||
           reference_.judged();
  }

  // A suspicion that lasts for more than a few holds is followed on key frames alone. Otherwise a
  // view that always looks doubtful would be decoded in full for ever.
  [[nodiscard]] bool suspicious() const override {
    if (camera_->holds.object < kHoldSamples * kKeyFrameSeconds || !watching()) return true;
    const Holds& holds = camera_->holds;
    const double now = camera_->now.watched, longest = (kHandlingHolds + 1) * holds.view;
    if ((suspicion_.urgent || suspicion_.mending) && now - suspicion_since_ < longest) return true;
    const LightWatch& light = camera_->light;
    const bool switching =
        light.shows_switch() && now - light.switched()->onset.watched < holds.light + holds.view;
    return keys_are_rare_ &&
           (switching || (suspicion_.alarm && now - suspicion_since_ < holds.light + holds.view));
  }

  [[nodiscard]] double evidence() const override {
    double most = 0;
    for (const ViewWatch& state : camera_->states) {
      for (const bool slow : {false, true}) {
        const TimeScale& scale = state.scale(slow);
        if (scale.latest() != nullptr) most = std::max(most, scale.evidence(*scale.latest()));
      }
    }
    for (const DatedPatch& one : camera_->arriving)
      most = std::max(most, std::min(1.0, (camera_->now.watched - one.dated.onset.watched) /
                                              camera_->holds.object));
    return most;
  }
  // A drift may have begun at any time.
  [[nodiscard]] int look_back() const override { return std::numeric_limits<int>::max() / 2; }

  DetectorView view() override {
    TimeScale& scale = camera_->states.front().scale();
    Change split = scale.buffer().latest_split(scale.prior_of("any"));
    DetectorView view{.posterior = std::move(split.posterior), .drivers = std::move(split.drivers)};
    if (scale.latest() != nullptr && scale.latest()->residuals)
      view.diagrams = diagrams_of(*scale.latest()->residuals, *camera_->canvas);
    return view;
  }

  [[nodiscard]] std::string save() const override {
    return watching() ? save_camera(*camera_) : "";
  }

  bool restore(std::string_view saved) override {
    auto restored = std::make_unique<Camera>(camera_->options, camera_->replay);
    restored->ledger.run_id = camera_->ledger.run_id;
    if (!restore_camera(*restored, saved)) return false;
    camera_ = std::move(restored);
    return true;
  }

  void set_run_id(const std::string& run_id) override { camera_->ledger.run_id = run_id; }
  [[nodiscard]] std::vector<OpenChange> open() const override { return camera_->ledger.open(); }
  [[nodiscard]] std::vector<std::string> dismissible() const override {
    return camera_->ledger.dismissible();
  }

  std::vector<Change> accept(const std::string& lesson) override {
    accept_view(*camera_, lesson);
    return news();
  }

  std::vector<Change> dismiss(const std::string& lesson, const std::string& key) override {
    dismiss_change(*camera_, lesson, key);
    return news();
  }

  void forget(const std::string& lesson) override { forget_lesson(*camera_, lesson); }

 private:
  [[nodiscard]] Assessed assess(const Sample& sample) const {
    Camera& camera = *camera_;
    Assessed assessed{{moment_of(camera, sample, gap_), camera.canvas->frame_of(sample)}};
    const Bands bands(assessed.picture.frame);
    const std::vector<float> features = camera.features_of(sample);
    for (const ViewWatch& state : camera.states) {
      assessed.by_state.push_back(state.assess(assessed.picture, bands, *camera.canvas));
      assessed.by_state.back().scored.row.features = features;
      assessed.picture.found |= assessed.by_state.back().scored.found;
    }
    return assessed;
  }

  [[nodiscard]] Suspicion suspicion_in(const Assessed& assessed) const {
    std::vector<const Scored*> by_state;
    by_state.reserve(assessed.by_state.size());
    for (const ViewWatch::Assessment& one : assessed.by_state) by_state.push_back(&one.scored);
    return suspicion_of(*camera_, by_state);
  }

  [[nodiscard]] bool wants_passed_frames(const Assessed& assessed) const {
    if (suspicious() || adds_to(suspicion_in(assessed), suspicion_)) return true;
    // Against a nearer frame the evidence may be stronger, so half of it is enough to look.
    const LightWatch& light = camera_->light;
    return !light.switched() && light.evidence(assessed.by_state.back().comparison.texture) *
                                        camera_->options.sensitivity >=
                                    0.5;
  }

  void take(Assessed assessed) {
    Camera& camera = *camera_;
    if (camera.recent.empty()) camera.ledger.first_frame = assessed.picture.moment.frame;
    gap_ = false;
    camera.now = assessed.picture.moment;
    const Suspicion suspicion = suspicion_in(assessed);
    if (adds_to(suspicion, std::exchange(suspicion_, suspicion)))
      suspicion_since_ = camera.now.watched;
    judged_samples_ += assessed.by_state.front().scored.residuals ? 1 : 0;
    camera.recent.push_back(std::move(assessed.picture));
    while (camera.recent.size() > kHoldSamples &&
           camera.now.watched - camera.recent[1].moment.watched >= kViewHold)
      camera.recent.pop_front();
    thin(camera.recent, 2 * kHoldSamples, 0,
         [](const TimedFrame& one) { return one.moment.watched; });
    for (std::size_t i = 0; i < camera.states.size(); ++i)
      camera.states[i].take(std::move(assessed.by_state[i]), i + 1 == camera.states.size(),
                            *camera.canvas);

    end_faults(camera);
    reference_.follow(camera);
    if (!reference_.mending()) report_faults(camera, false);
    const std::optional<Comparison>& latest = camera.present().latest();
    if (latest && latest->residuals && camera.is_settled()) {
      watch_light(camera);
      watch_objects(camera);
    }
    accept_old_objects(camera);
  }

  std::vector<Change> news() {
    std::vector<Change> changes = std::exchange(camera_->ledger.news, {});
    for (Change& change : changes) {
      change.detected_frame = change_at(camera_->now).frame;
      change.detected_seconds = camera_->now.seconds;
      change.test = "pixels";
    }
    return changes;
  }

  std::unique_ptr<Camera> camera_;
  ReferenceWatch reference_;
  std::int64_t judged_samples_ = 0;
  bool gap_ = true;  // no sample leads up to the next
  bool keys_are_rare_ = false;
  Suspicion suspicion_;
  double suspicion_since_ = 0;  // watched seconds at which it last grew
};

}  // namespace
}  // namespace camera

std::unique_ptr<ProfileDetector> make_camera_detector(const DetectorOptions& options,
                                                      Replay replay) {
  return std::make_unique<camera::CameraDetector>(options, std::move(replay));
}

}  // namespace topowatch
