#pragma once

#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/detector/interface/change.hpp"
#include "core/detector/interface/detector_options.hpp"
#include "core/detector/interface/profile_detector.hpp"
#include "core/detector/interface/sample.hpp"

namespace topowatch {

// Frames in, lasting changes out. One thread at a time.
class ChangeDetector {
 public:
  // With `replay`, a camera needs only a sample every two seconds or so while it is not
  // suspicious(). Throws std::invalid_argument naming the option that is out of range.
  explicit ChangeDetector(const DetectorOptions& options, const Replay& replay = {});

  // The size may change from one sample to the next.
  [[nodiscard]] std::vector<Change> push(const Sample& sample);
  // The recording has ended: reports, as unconfirmed, what had no time left to hold.
  [[nodiscard]] std::vector<Change> flush();
  // Frames were missed (an outage): what follows is compared with the scene before it.
  void note_gap() { profile_->note_gap(); }

  // The scene is learnt, so a change from now on can be found.
  [[nodiscard]] bool watching() const { return profile_->watching(); }
  // A test has run. A recording that ends before that was too short.
  [[nodiscard]] bool judged() const { return profile_->judged(); }
  // A change of the view has begun, but has not yet lasted its hold.
  [[nodiscard]] bool suspicious() const { return profile_->suspicious(); }
  [[nodiscard]] double evidence() const { return profile_->evidence(); }
  // Reruns BCLR on the window, warm-started, if that has moved on since the last call.
  [[nodiscard]] DetectorView view();
  // A change is reported at most this many samples after it began.
  [[nodiscard]] int look_back() const { return profile_->look_back(); }

  [[nodiscard]] std::vector<OpenChange> open() const;
  // What keeps the camera from doing its job; empty if nothing does.
  [[nodiscard]] std::string problem() const;
  // The present view is normal. Gives the changes that end what was open. `lesson` is any name, by
  // which forget() undoes this.
  [[nodiscard]] std::vector<Change> accept(const std::string& lesson);
  // The change was false, and its look is normal. Only the latest few can be dismissed.
  [[nodiscard]] std::vector<Change> dismiss(const std::string& lesson, const std::string& key);
  [[nodiscard]] std::vector<std::string> dismissible() const { return profile_->dismissible(); }
  void forget(const std::string& lesson) { profile_->forget(lesson); }

  // Call first for a live source, with a text that no other run has. Keys are made from it and a
  // counter; without one, from the change's frame. A change that was found just before a crash, and
  // is found again from the same baseline, keeps its key.
  void set_run_id(const std::string& run_id);
  // The learnt scene as versioned bytes; empty while there is none.
  [[nodiscard]] std::string save_baseline() const { return profile_->save(); }
  // Call before the first push. False, with nothing changed, when the bytes are damaged or were
  // saved under settings that make them useless.
  bool restore_baseline(std::string_view saved) { return profile_->restore(saved); }

 private:
  [[nodiscard]] bool is_muted(ChangeKind kind) const;
  [[nodiscard]] std::vector<Change> publish(std::vector<Change> changes) const;
  void note_evidence(double seconds);

  DetectorOptions options_;
  std::unique_ptr<ProfileDetector> profile_;
  std::string run_id_;
  std::deque<std::pair<double, double>> evidence_;
};

}  // namespace topowatch
