#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "core/detector/camera/camera.hpp"
#include "core/detector/explain/describe.hpp"

namespace topowatch::camera {
namespace {

using Share = double Patch::Shares::*;

constexpr double kBareShare = 0.7;  // of its pixels are as before, once a thing has gone

double min_area_of(const Camera& camera) {
  const bool brief = camera.holds.object < kObjectHold / 2;
  const bool slow = camera.now.step > kObjectHold;
  return camera.options.min_area.value_or(brief                           ? kSmallestBriefObject
                                          : slow && !camera.now.after_gap ? kSmallestSlowObject
                                                                          : kSmallestObject);
}

// Brings in the frames that were passed over just before this moment, and tells whether there
// were any. Asking also keeps them for a clip.
bool replay_before(Camera& camera, const Moment& next) {
  Buffer& buffer = camera.present().scale().buffer();
  const std::size_t row = buffer.at(next.watched);
  if (!camera.replay || row == 0 || next.after_gap) return false;
  const Row earlier = buffer.rows()[row - 1];
  const std::vector<Sample> samples = camera.replay(earlier.moment.frame, next.frame);
  for (const Sample& passed : samples) {
    Row between = earlier;
    const double sooner = next.seconds - passed.seconds;
    between.moment = {passed.frame, passed.seconds, next.watched - sooner, next.elapsed - sooner};
    between.frame =
        camera.canvas->frame_of(passed).shifted(camera.present().latest()->alignment.offset);
    buffer.add(std::move(between), camera.holds);
  }
  return !samples.empty();
}

// Finds when the patch took on its look of before or of after, as `share` chooses. In a row that
// shows neither look, a passer-by hides it.
Dated date_patch(Camera& camera, const Patch& patch, Share share) {
  const auto progress = [&](const Row& row) {
    if (row.frame.tones.empty()) return std::nan("");
    const Patch::Shares shares = patch.seen_in(row.frame);
    return (1 + 2 * (shares.*share) - shares.before - shares.after) / 2;
  };
  const Buffer& buffer = camera.present().scale().buffer();
  const DatingRequest question{.is_after = [&](const Row& row) { return progress(row) > 0.6; },
                               .progress = progress};
  const Dated coarse = buffer.date(question);
  return replay_before(camera, coarse.onset) ? buffer.date(question) : coarse;
}

// A thing that has gone stays in the background for a while, and its going is no second change.
bool is_known(const Camera& camera, const Patch& patch) {
  return std::ranges::any_of(camera.ledger.incidents, [&](const Incident& one) {
    if (!one.patch || !patch.overlaps(*one.patch)) return false;
    if (one.open) return true;
    const Patch::Shares shares = one.patch->seen_in(camera.present().latest()->frame);
    return shares.before > kBareShare || (!one.lesson.empty() && shares.after > 0.5);
  });
}

// The candidates of this hold that are new, with the evidence that each is a thing.
std::vector<std::pair<Patch, double>> things_in(const Camera& camera, double hold,
                                                bool at_end = false) {
  std::vector<std::pair<Patch, double>> things;
  const Regression& regression = fitted_model(uses_topology(camera.options)).objects;
  for (Candidate& one :
       camera.search.candidates({hold, min_area_of(camera), at_end}, *camera.canvas)) {
    const Eigen::VectorXd probabilities = regression.probabilities(one.features);
    const double odds = std::log(probabilities[1] / probabilities[0]);
    const double evidence = regression.evidence(odds) * camera.options.sensitivity;
    if (evidence >= regression.evidence(regression.doubt) && !is_known(camera, one.patch))
      things.emplace_back(std::move(one.patch), evidence);
  }
  return things;
}

// Dates it only once, and as early as can be.
const Dated& arrival_of(Camera& camera, const Patch& patch) {
  for (const DatedPatch& known : camera.arriving) {
    if (patch.overlaps(known.patch) || known.patch.overlaps(patch)) return known.dated;
  }
  camera.arriving.push_back({patch, date_patch(camera, patch, &Patch::Shares::after)});
  return camera.arriving.back().dated;
}

// Whether things often come to this place. Counts this one, for the places around it too, since the
// next car takes the next bay.
bool is_habit(Camera& camera, const cv::Mat1b& mask) {
  cv::Mat1f share;
  mask.convertTo(share, CV_32F);
  const BlockMap place = (block_means(share) > 0).cast<float>();
  const double usual = (camera.habit * place).sum() / place.sum();
  cv::Mat1f around;
  cv::dilate(camera.canvas->picture_of(place), around, cv::Mat(), {-1, -1}, kShortBlocks / 4);
  camera.habit += Eigen::Map<const BlockMap>(around[0]);
  return usual >= kHabitObjects && camera.options.zones.empty();
}

void end_objects(Camera& camera) {
  const double hold = std::min(camera.holds.object, kGoneHold);
  const auto held = across_hold(camera.present().scale().buffer().rows(), hold);
  for (Incident& incident : camera.ledger.incidents) {
    if (!incident.open || !incident.patch || held.empty()) continue;
    const auto is_bare = [&](const Row* row) {
      return !row->frame.tones.empty() && incident.patch->seen_in(row->frame).before > kBareShare;
    };
    if (!std::all_of(held.rbegin(), held.rend(), is_bare)) continue;
    Change change = change_at(camera.now);
    if (!incident.records.empty())
      change = date_patch(camera, *incident.patch, &Patch::Shares::before).change;
    change.evidence = 1;
    // Or the next thing in its place would look like the background.
    if (!incident.records.empty())
      camera.present().memory().forget_since(incident.since, *camera.canvas);
    return camera.ledger.end(incident, change, "The place is as it was");
  }
}

}  // namespace

void report_object(Camera& camera, const Patch& patch, Change change, double since) {
  cv::Mat1b mask(camera.canvas->size, 0);
  patch.mask.copyTo(mask(patch.box));
  change.kind = ChangeKind::object;
  change.region = region_in(mask);
  change.summary = what_happened(change, {});
  std::vector<std::string> zones;
  for (const Canvas::Area& area : camera.canvas->areas) {
    if (counts_in(patch, area, min_area_of(camera))) zones.push_back(area.zone);
  }
  if (is_habit(camera, mask)) zones.clear();
  camera.ledger.begin({.patch = patch, .since = since}, change, zones);
}

void watch_objects(Camera& camera) {
  const ViewWatch& watch = camera.present();
  camera.habit *= static_cast<float>(std::exp(-camera.now.step / kHabitSeconds));
  if (!camera.search.observe(*watch.latest(), watch.memory(), camera.holds.object,
                             camera.options.sensitivity, *camera.canvas))
    return;
  end_objects(camera);
  std::erase_if(camera.arriving, [&](const DatedPatch& one) {
    const double longest = 3 * std::max(camera.holds.object, kHoldSamples * camera.now.step);
    return one.patch.seen_in(watch.latest()->frame).before > kBareShare ||
           camera.now.watched - one.dated.onset.watched > longest;
  });
  const double early = kEarlyShare * camera.holds.object;
  if (pace_of(camera.now) == 0) {
    for (const auto& [patch, evidence] : things_in(camera, early)) arrival_of(camera, patch);
  }
  report_objects(camera, false);
}

void report_objects(Camera& camera, bool at_end) {
  const double hold = at_end ? std::min(camera.holds.object, kViewHold) : camera.holds.object;
  for (const auto& [patch, evidence] : things_in(camera, hold, at_end)) {
    if (evidence < 1) continue;
    const Dated dated = arrival_of(camera, patch);
    const Buffer& buffer = camera.present().scale().buffer();
    // A cover looks like a large thing, and gets time to be found as what it is.
    const TimeScale& scale = camera.present().scale();
    const double wait = !at_end && scale.evidence(*scale.latest()) >= 1 ? 2 * hold : hold;
    if (camera.now.watched - dated.onset.watched < wait - 1e-6 ||
        buffer.rows().size() - buffer.at(dated.onset.watched) < kHoldSamples / (at_end ? 2U : 1U))
      continue;
    Change change = dated.change;
    change.unconfirmed = at_end;
    change.evidence = evidence;
    report_object(camera, patch, change, dated.onset.elapsed);
  }
}

}  // namespace topowatch::camera
