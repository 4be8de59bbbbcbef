#include "core/detector/camera/watch/time_scale.hpp"

#include <algorithm>
#include <cmath>

namespace topowatch::camera {
namespace {

constexpr std::size_t kMostRecent = 40;
constexpr double kWindowHolds = 4;  // BCLR's window, so a change lies off its centre
constexpr double kSureOdds = 8;     // log odds: more says nothing about when a fault began

// Whether the latest sample is so, and all the others. Among the usual number, one may miss.
template <class Held, class Predicate>
bool throughout(const Held& held, Predicate is_so) {
  const auto so = [&](const auto* one) { return is_so(one->sample); };
  return !held.empty() && so(held.back()) &&
         std::ranges::count_if(held, so) >=
             std::min<std::ptrdiff_t>(std::ssize(held), kHoldSamples - 1);
}

template <class Held>
double window_start(const Held& held) {
  const double now = held.back()->moment.watched;
  return now - kWindowHolds * (now - held.front()->moment.watched);
}

float residual_size(const Residuals& residuals) {
  const BlockMap sizes = residuals.change.col(kWholeMatch).abs() +
                         residuals.change.rightCols<kMeasures - kSharpness>().abs().rowwise().sum();
  return sizes.mean();
}

}  // namespace

Holds holds_of(const DetectorOptions& options) {
  if (!options.hold_seconds) return {};
  return {*options.hold_seconds, *options.hold_seconds, *options.hold_seconds};
}

bool uses_topology(const DetectorOptions& options) {
  return options.embedding.kind != Embedding::mean_brightness;
}

// The scale of days has no holds, since each of its samples sums up a whole day.
TimeScale::TimeScale(const DetectorOptions& options, Pace pace)
    : topology_(uses_topology(options)),
      pace_(pace),
      sensitivity_(options.sensitivity),
      holds_(pace == Pace::days ? Holds{0, 0, 0} : holds_of(options)),
      buffer_(options) {
  const Model& model = fitted_model(topology_);
  scale_ = pace == Pace::days ? &model.days : &model.holds;
  for (const std::string& name : scale_->regression.classes) classes_.push_back(fault_named(name));
}

Scored TimeScale::score(Scored sample, const Canvas& canvas) const {
  Columns& columns = sample.row.columns;
  columns[kOddsColumn] = -kSureOdds;
  sample.row.judged = sample.residuals != nullptr;
  if (sample.residuals) {
    const Eigen::VectorXf features = features_of(*sample.residuals, canvas, topology_);
    sample.probabilities = scale_->regression.probabilities(features);
    columns = scale_->columns_of(features);
    columns[kOddsColumn] =
        std::clamp(odds_within(kDay, sample.probabilities), -kSureOdds, kSureOdds);
    sample.row.sizes[static_cast<int>(Test::regression)] = residual_size(*sample.residuals);
  }
  if (sample.blank) columns[kOddsColumn] = kSureOdds;
  columns[kShiftColumn] = std::min(sample.shift() / kMovedShare, 2.0);
  return sample;
}

void TimeScale::add(Scored sample) {
  const Moment now = sample.row.moment;
  buffer_.add(sample.row, holds_);
  sample.row.frame = {};
  recent_.push_back({now, std::move(sample)});
  while (recent_.size() > kHoldSamples && now.watched - recent_[1].moment.watched >= holds_.object)
    recent_.pop_front();
  thin(recent_, kMostRecent, 0.75, [](const Recent& one) { return one.moment.watched; });
  // Only a shift is measured over the longest hold, and that needs no residuals.
  for (auto i = count_before_hold(recent_, holds_.light); i-- > 0;)
    recent_[i].sample.residuals.reset();
}

double TimeScale::odds_within(double hold, const Eigen::VectorXd& probabilities) const {
  double within = 1e-90, rest = probabilities[0];
  for (Eigen::Index i = 1; i < probabilities.size(); ++i)
    (holds_.*classes_[i]->hold <= hold ? within : rest) += probabilities[i];
  return std::log(within / rest);
}

double TimeScale::measured_evidence(const Fault& fault, const Scored& sample) const {
  if (fault.test == Test::blank) return sample.blank ? std::max(sensitivity_, 1.0) : 0;
  return fault.test == Test::shift ? sample.shift() / fault.least_shift * sensitivity_ : 0;
}

double TimeScale::evidence(const Scored& sample) const {
  double most = scale_->regression.evidence(sample.odds()) * sensitivity_;
  for (const Fault& fault : kFaults) most = std::max(most, measured_evidence(fault, sample));
  return most;
}

bool TimeScale::is_doubtful(const Scored& sample, bool urgently) const {
  const double hold = urgently ? holds_.view : holds_.object;
  const Regression& regression = scale_->regression;
  return (sample.residuals &&
          regression.evidence(odds_within(hold, sample.probabilities)) * sensitivity_ >=
              regression.evidence(regression.doubt)) ||
         std::ranges::any_of(kFaults, [&](const Fault& fault) {
           return holds_.*fault.hold <= hold && measured_evidence(fault, sample) >= 1;
         });
}

// A cover or a move can be seen to have gone while the view has another fault. The other faults
// look too much alike for that, and end only when the view is sound.
bool TimeScale::is_free_of(const Fault& fault, const Scored& sample) const {
  if (sample.blank || !sample.residuals) return !sample.blank;
  double against = 1e-90;
  for (Eigen::Index i = 1; i < sample.probabilities.size(); ++i) {
    const ChangeKind kind = classes_[i]->kind;
    const bool by_kind = fault.kind == ChangeKind::moved || fault.kind == ChangeKind::covered;
    if (!by_kind || kind == fault.kind || kind == ChangeKind::covered)
      against += sample.probabilities[i];
  }
  const bool in_place = sample.found && sample.shift() * sensitivity_ < 0.75 * kNudgedShare;
  // A shift is measured directly, so it is over once the view is in place and more likely sound
  // than faulty.
  const double most_odds = fault.test == Test::shift ? 0 : scale_->regression.sound;
  return against < 1 / (1 + std::exp(-most_odds)) && (fault.kind != ChangeKind::moved || in_place);
}

const Fault& TimeScale::likeliest(const Eigen::VectorXd& probabilities) const {
  Eigen::Index place = 0;
  probabilities.tail(probabilities.size() - 1).maxCoeff(&place);
  return *classes_[place + 1];
}

// After any detection the view is learnt anew. A worse fault that has not yet lasted its hold would
// be learnt with it, and so never reported. So a nudge waits while the latest sample shows one.
bool TimeScale::must_wait(const Fault& fault) const {
  if (!fault.is_nudge() || latest() == nullptr || !latest()->residuals) return false;
  return latest()->shift() * sensitivity_ >= kMovedShare ||
         (scale_->regression.evidence(latest()->odds()) * sensitivity_ >= 1 &&
          likeliest(latest()->probabilities).kind != ChangeKind::moved);
}

std::vector<Detection> TimeScale::detections(const Canvas& canvas, double share,
                                             bool only_shifts) const {
  std::vector<Detection> found;
  for (const Fault& fault : kFaults) {
    if (!found.empty() || fault.test == Test::regression || pace_ == Pace::days) continue;
    if (only_shifts ? fault.test != Test::shift : must_wait(fault)) continue;
    if (auto detection = measured(fault, share)) found.push_back(std::move(*detection));
  }
  if (only_shifts || (!found.empty() && found.front().fault->test == Test::blank)) return found;
  std::optional<Detection> detection = regressed(holds_.view, share, canvas);
  if (!detection && holds_.light > holds_.view) detection = regressed(holds_.light, share, canvas);
  // What a move brings into view may look like a local fault.
  if (detection &&
      (found.empty() || (!detection->fault->local && detection->fault->kind != ChangeKind::moved)))
    found.push_back(std::move(*detection));
  return found;
}

std::optional<Detection> TimeScale::measured(const Fault& fault, double share) const {
  const double hold = holds_.*fault.hold * share;
  if (recent_.empty()) return std::nullopt;
  const Moment& now = recent_.back().moment;
  const bool on_key_frames = pace_of(now) == 0 && now.step > hold / 2;
  const Held held = across_hold(recent_, hold, on_key_frames ? fault.key_frames : kHoldSamples);
  if (!throughout(held, [&](const Scored& one) { return measured_evidence(fault, one) >= 1; }))
    return std::nullopt;
  return confirmed(fault, held, hold, measured_evidence(fault, held.back()->sample));
}

std::optional<Detection> TimeScale::regressed(double hold, double share,
                                              const Canvas& canvas) const {
  const Held held = across_hold(recent_, hold * share);
  if (held.empty() || !held.front()->sample.residuals || !is_doubtful(held.back()->sample))
    return std::nullopt;
  std::vector<const Residuals*> all;
  for (const Recent* one : held) {
    // A picture that is too dark to judge must not stand in for a faulty one.
    if (one->sample.blank && one != held.front()) return std::nullopt;
    all.push_back(one->sample.residuals.get());
  }
  const Residuals residuals = pace_ == Pace::days ? *all.back() : lasting(all);
  const Eigen::VectorXd probabilities =
      scale_->regression.probabilities(features_of(residuals, canvas, topology_));
  const double evidence =
      scale_->regression.evidence(odds_within(hold, probabilities)) * sensitivity_;
  const Regression& regression = scale_->regression;
  // A camera that shakes is blurred for moments, so it gets no benefit of the lower bar.
  const auto is_in_place = [&](const Recent* one) {
    return one->sample.shift() == held.back()->sample.shift();
  };
  const bool video = pace_ == Pace::holds && pace_of(held.back()->moment) == 0 &&
                     std::all_of(held.begin() + 1, held.end(), is_in_place);
  const double step_evidence =
      video ? evidence / regression.evidence(regression.step_alert) : evidence;
  if (step_evidence < 1) return std::nullopt;
  std::optional<Detection> detection =
      confirmed(likeliest(probabilities), held, hold * share, evidence);
  if (!detection) return std::nullopt;
  Change& change = detection->dated.change;
  // Overexposure comes at once too, and looks like haze.
  if (change.shape == Shape::step && was_sound_before(detection->dated.onset) &&
      change.kind != ChangeKind::haze)
    change.evidence = step_evidence;
  if (change.evidence < 1) return std::nullopt;
  if (detection->fault->local) detection->lost = lost_blocks(residuals, canvas);
  return detection;
}

// By the row that is a view's hold earlier. A view that was still being learnt tells nothing.
bool TimeScale::was_sound_before(const Moment& onset) const {
  const std::size_t rows_before = buffer_.at(onset.watched);
  if (rows_before == 0) return false;
  const Row& row = buffer_.rows()[std::min(buffer_.at(onset.watched - kViewHold), rows_before - 1)];
  return buffer_.rows()[rows_before - 1].judged &&
         row.columns[kOddsColumn] < scale_->regression.sound;
}

std::optional<Detection> TimeScale::confirmed(const Fault& fault, const Held& held, double hold,
                                              double evidence) const {
  // The single pictures of a faint fault do not all raise a doubt.
  std::vector<float> odds;
  for (const Recent* one : held) odds.push_back(static_cast<float>(one->sample.odds()));
  const Regression& regression = scale_->regression;
  const double least_odds = std::min(regression.doubt, regression.sound + quantile(odds, 0.5));
  const auto is_after = [&](const Row& row) {
    return fault.test == Test::shift
               ? row.sizes[static_cast<int>(Test::shift)] * sensitivity_ >= fault.least_shift
               : row.columns[kOddsColumn] > least_odds;
  };
  DatingRequest question{window_start(held), prior_of(fault.name), is_after};
  // No prior is fitted to a blank picture, which needs none.
  if (fault.test == Test::blank) question.progress = is_after;
  Dated dated = buffer_.date(question);
  if (!dated.has_lasted(hold, std::ssize(held), held.back()->moment)) return std::nullopt;
  buffer_.find_shape(fault.test, dated);
  dated.change.kind = fault.kind;
  dated.change.evidence = evidence;
  return Detection{&fault, std::move(dated), {}, pace_ == Pace::days};
}

const BetaPrior& TimeScale::prior_of(std::string_view fault) const {
  const auto own = scale_->priors.find(fault);
  return own != scale_->priors.end() ? own->second : scale_->priors.at("any");
}

std::optional<Dated> TimeScale::mended(const Fault& fault) const {
  const Held held = across_hold(recent_, holds_.view);
  if (!throughout(held, [&](const Scored& one) { return is_free_of(fault, one); }))
    return std::nullopt;
  const auto is_after = [&](const Row& row) {
    const double shift = row.sizes[static_cast<int>(Test::shift)];
    return row.columns[kOddsColumn] < scale_->regression.sound &&
           (fault.kind != ChangeKind::moved || shift < kNudgedShare);
  };
  BetaPrior prior = prior_of(fault.name);
  for (double& coefficient : prior.mean) coefficient = -coefficient;
  Dated dated = buffer_.date({window_start(held), prior, is_after});
  if (!dated.has_lasted(holds_.view, kHoldSamples, held.back()->moment)) return std::nullopt;
  dated.change.evidence = 1;
  return dated;
}

}  // namespace topowatch::camera
