#include "core/detector/detector.hpp"

#include <algorithm>

#include "core/detector/camera/camera_detector.hpp"
#include "core/detector/lab/lab_detector.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kEvidencePoints = 600;
constexpr double kSecondsPerEvidencePoint = 0.5;

const char* problem_of(ChangeKind kind) {
  switch (kind) {
    case ChangeKind::covered:
      return "the view is covered or blank";
    case ChangeKind::moved:
      return "the camera has moved";
    case ChangeKind::defocused:
      return "the view is blurred";
    case ChangeKind::haze:
      return "the view is blurred by haze";
    case ChangeKind::structure:
      return "the lens is dirty";
    case ChangeKind::colour:
      return "the picture has a false colour";
    case ChangeKind::noise:
      return "the picture is noisy";
    default:
      return nullptr;
  }
}

}  // namespace

ChangeDetector::ChangeDetector(const DetectorOptions& options, const Replay& replay)
    : options_(options) {
  validate(options);
  profile_ = options.profile == Profile::lab ? make_lab_detector(options)
                                             : make_camera_detector(options, replay);
}

std::vector<Change> ChangeDetector::push(const Sample& sample) {
  if (sample.image.pixels.empty()) return {};
  std::vector<Change> changes = profile_->push(sample);
  note_evidence(sample.seconds);
  return publish(std::move(changes));
}

std::vector<Change> ChangeDetector::flush() { return publish(profile_->flush()); }
DetectorView ChangeDetector::view() {
  DetectorView view = profile_->view();
  view.evidence.assign(evidence_.begin(), evidence_.end());
  return view;
}

std::vector<OpenChange> ChangeDetector::open() const {
  std::vector<OpenChange> changes = profile_->open();
  std::erase_if(changes, [&](const OpenChange& change) { return is_muted(change.kind); });
  return changes;
}

std::string ChangeDetector::problem() const {
  std::string latest;
  for (const OpenChange& change : open()) {
    if (const char* words = problem_of(change.kind)) latest = words;
  }
  return latest;
}

std::vector<Change> ChangeDetector::accept(const std::string& lesson) {
  return publish(profile_->accept(lesson));
}

std::vector<Change> ChangeDetector::dismiss(const std::string& lesson, const std::string& key) {
  return publish(profile_->dismiss(lesson, key));
}

void ChangeDetector::set_run_id(const std::string& run_id) {
  run_id_ = run_id;
  profile_->set_run_id(run_id);
}

bool ChangeDetector::is_muted(ChangeKind kind) const {
  return std::find(options_.mute.begin(), options_.mute.end(), kind) != options_.mute.end();
}

std::vector<Change> ChangeDetector::publish(std::vector<Change> changes) const {
  std::erase_if(changes, [&](const Change& change) { return is_muted(change.kind); });
  for (Change& change : changes) {
    if (change.key.empty()) change.key = change_key(run_id_, change.frame, change);
  }
  return changes;
}

// Each point of the page's plot is the peak of its stretch of time, so a brief peak is not lost.
void ChangeDetector::note_evidence(double seconds) {
  const double stretch = std::max(kSecondsPerEvidencePoint, options_.hold_seconds.value_or(0) / 8);
  if (evidence_.empty() || seconds - evidence_.back().first >= stretch)
    evidence_.emplace_back(seconds, 0);
  evidence_.back().second = std::max(evidence_.back().second, evidence());
  if (evidence_.size() > kEvidencePoints) evidence_.pop_front();
}

}  // namespace topowatch
