#include "core/detector/camera/memory/view_memory.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace topowatch::camera {
namespace {

// With these a baseline stays under a megabyte.
constexpr std::size_t kMostReferences = 24, kMostRecords = 96;
constexpr double kRecordSeconds = 14 * kDay;  // a block's spread follows the season
constexpr std::size_t kLikeRecords = 11;      // enough for a median and a spread
constexpr std::size_t kFirstReferences = 4;   // in so many, each block is free of passers-by once
// Two pictures differ as much by a factor of e in their ages as by this distance of their lights.
constexpr double kLightPerAge = 0.08;

template <class List>
std::vector<const typename List::value_type*> nearest(const List& list, const Light& light,
                                                      std::size_t most) {
  std::vector<std::pair<float, std::ptrdiff_t>> order;
  order.reserve(list.size());
  for (std::ptrdiff_t i = 0; i < std::ssize(list); ++i)
    order.emplace_back(light_distance(list[i].light, light), -i);
  const auto end = order.begin() + static_cast<std::ptrdiff_t>(std::min(most, order.size()));
  std::partial_sort(order.begin(), end, order.end());
  std::vector<const typename List::value_type*> chosen;
  for (auto at = order.begin(); at != end; ++at) chosen.push_back(&list[-at->second]);
  return chosen;
}

// Of the two that are most alike, the newer, so that old pictures stay as anchors.
std::size_t most_redundant(const std::vector<ViewMemory::Reference>& references) {
  const double now = 2 * references.back().elapsed - references[references.size() - 2].elapsed;
  std::vector<double> log_ages;
  log_ages.reserve(references.size());
  for (const auto& one : references) log_ages.push_back(std::log(now - one.elapsed + 1e-3));
  std::pair<double, std::size_t> least{1e9, 1};
  for (std::size_t newer = 1; newer + 1 < references.size(); ++newer) {
    for (std::size_t older = 0; older < newer; ++older) {
      const double apart = light_distance(references[older].light, references[newer].light) +
                           kLightPerAge * (log_ages[older] - log_ages[newer]);
      least = std::min(least, {apart, newer});
    }
  }
  return least.second;
}

// A picture agrees with itself everywhere, also where it has nothing but noise.
BlockMap agreement_when_taken_again(const ViewMemory::Reference& reference, const Canvas& canvas) {
  constexpr double kSensorNoise = 3;  // tones
  cv::Mat1f noise(canvas.size);
  cv::RNG(1).fill(noise, cv::RNG::NORMAL, 0, kSensorNoise);
  Frame again{.chroma = reference.frame.chroma};
  cv::add(reference.frame.tones, noise, again.tones, {}, CV_8U);
  return agreement(*reference.edges, *texture_of(again, Bands(again), {}, canvas).edges);
}

ViewMemory::Reference reference_of(const Comparison& one) {
  return {one.moment.elapsed, one.frame, one.texture.light, one.texture.edges};
}

}  // namespace

PastMeasures Comparison::record() const {
  return {moment.elapsed, texture.light, CoarseMeasures(measures)};
}

ViewMemory::ViewMemory(Past past, const Canvas& canvas) : past_(std::move(past)), learnt_(true) {
  const bool lacks_records = past_.records.empty();
  std::vector<Texture> textures;
  for (Reference& reference : past_.references) {
    textures.push_back(texture_of(reference.frame, Bands(reference.frame), {}, canvas));
    reference.light = textures.back().light;
    reference.edges = textures.back().edges;
    add_pattern(reference, 1, canvas);
  }
  for (std::size_t i = 0; lacks_records && i < textures.size(); ++i) {
    const double elapsed = past_.references[i].elapsed;
    Measures measures = measures_of(textures[i], elapsed);
    measures.leftCols<kSteadiness>().colwise() =
        agreement_when_taken_again(past_.references[i], canvas);
    past_.records.push_back({elapsed, textures[i].light, CoarseMeasures(measures)});
  }
}

Comparison ViewMemory::compare(const Frame& frame, const Bands& bands, const Moment& moment,
                               const Canvas& canvas, bool found) const {
  Comparison result{moment};
  if (!past_.references.empty()) result.alignment = align(anchor_, bands.pattern(canvas));
  result.frame = frame.shifted(result.alignment.offset);
  result.texture = texture_of(frame, bands, result.alignment.offset, canvas);
  result.measures = measures_of(result.texture, moment.elapsed);
  if (!past_.references.empty()) {
    const Reference& last = pending_.empty() ? past_.references.back() : pending_.back().reference;
    result.link = {agreement(*result.texture.edges, *last.edges),
                   light_distance(result.texture.light, last.light)};
  }
  result.measures.col(kWeakestLink) = weakest_link(result.link).agreement;
  const bool lost_in_the_dark = result.texture.level < kDarkLevel && !found && !result.found();
  result.blank = result.texture.range < (lost_in_the_dark ? kDarkBlankRange : kBlankRange) &&
                 result.texture.seen.sum() > 0;
  if (learnt_) result.residuals = residuals_for(result);
  return result;
}

Measures ViewMemory::measures_of(const Texture& texture, double elapsed) const {
  Measures measures = Measures::Zero();
  for (const Reference& reference : past_.references) {
    const BlockMap agrees = agreement(*texture.edges, *reference.edges);
    measures.col(kEdges) = measures.col(kEdges).max(agrees);
    if (reference.elapsed <= before_weather(past_.references.front().elapsed, elapsed))
      measures.col(kOldEdges) = measures.col(kEdges);
    if (agrees.sum() > measures.col(kWholeMatch).sum()) measures.col(kWholeMatch) = agrees;
  }
  if (!recent_edges_.empty()) {
    measures.col(kSteadiness) =
        (agreement(*texture.edges, *recent_edges_.front().edges) - measures.col(kEdges)).max(0);
  }
  measures.rightCols<kMeasures - kSharpness>() << texture.sharpness, texture.contrast,
      texture.brightness, texture.blue, texture.red;
  return measures;
}

const Link& ViewMemory::weakest_link(const Link& latest) const {
  const Link* weakest = &latest;
  for (const Pending& one : pending_) {
    if (one.link.agreement.sum() < weakest->agreement.sum()) weakest = &one.link;
  }
  return *weakest;
}

Residuals ViewMemory::residuals_for(const Comparison& now) const {
  // While there are few records, the nearer half is all that can be called a like light.
  const std::size_t wanted = std::clamp<std::size_t>(past_.records.size() / 2, 3, kLikeRecords);
  const auto like = nearest(past_.records, now.texture.light, wanted);
  std::vector<Measures> usual;
  usual.reserve(like.size());
  for (const PastMeasures* record : like) usual.push_back(record->measures.values());
  Residuals residuals = residuals_of(now.measures, now.texture.seen, std::move(usual));
  auto& circumstances = residuals.circumstances;
  circumstances[kRange] = std::log1p(now.texture.range);
  circumstances[kLightNovelty] =
      std::sqrt(light_distance(like[like.size() / 2]->light, now.texture.light));
  circumstances[kLightJump] = std::sqrt(weakest_link(now.link).light_jump);
  circumstances[kPeak] = std::log1p(std::max(now.alignment.peak, 0.0));
  const auto log_age = [&](const Reference& one) {
    return std::log1p(std::min(now.moment.elapsed - one.elapsed, kWeatherSeconds) / kLearningDelay);
  };
  circumstances[kStaleness] = log_age(past_.references.back());
  circumstances[kMaturity] = log_age(past_.references.front());
  circumstances[kPace] = pace_of(now.moment);
  return residuals;
}

// Steadiness is measured over about half of a view's hold, however the samples come.
void ViewMemory::note(const Comparison& comparison, const Holds& holds) {
  const double now = comparison.moment.watched, lag = std::min(holds.view, kViewHold) / 4;
  if (recent_edges_.empty() || now - recent_edges_.back().moment.watched >= lag / 2)
    recent_edges_.push_back({comparison.moment, comparison.texture.edges});
  while (recent_edges_.size() > 1 &&
         now + comparison.moment.step - recent_edges_[1].moment.watched >= lag)
    recent_edges_.pop_front();
}

void ViewMemory::learn(const Comparison& comparison, bool doubtful, const Holds& holds,
                       const Canvas& canvas) {
  ++samples_;
  const double now = comparison.moment.elapsed;
  const std::vector<Reference>& known = past_.references;
  const double age = known.empty() ? 0 : now - known.front().elapsed;
  if (!learnt_) {
    const double settling = std::min(holds.view, kViewHold);
    if (known.empty() || now - known.back().elapsed >= settling / (kFirstReferences + 1))
      learn_now(comparison, canvas);
    learnt_ = age >= settling && known.size() >= kFirstReferences;
    return;
  }
  const double delay = std::max(1.5 * holds.light, std::min(age / 2, kLearningDelay));
  const double latest = pending_.empty() ? known.back().elapsed : pending_.back().reference.elapsed;
  if (now - latest >= std::min(delay, age) / 4)
    pending_.push_back(
        {reference_of(comparison), comparison.record(), comparison.link, samples_, doubtful});
  while (!pending_.empty() && now - pending_.front().reference.elapsed >= delay &&
         samples_ - pending_.front().sample >= kLearningSamples) {
    Pending& due = pending_.front();
    if (doubtful || !due.doubtful) admit(std::move(due.reference), due.record, canvas);
    pending_.pop_front();
  }
}

void ViewMemory::learn_now(const Comparison& comparison, const Canvas& canvas) {
  admit(reference_of(comparison), comparison.record(), canvas);
}

void ViewMemory::admit(Reference reference, const PastMeasures& record, const Canvas& canvas) {
  const auto insert_in_order = [](auto& list, auto entry) {
    const auto at = std::ranges::upper_bound(list, entry.elapsed, {}, &decltype(entry)::elapsed);
    list.insert(at, std::move(entry));
  };
  std::vector<Reference>& references = past_.references;
  std::deque<PastMeasures>& records = past_.records;
  if (!references.empty()) insert_in_order(records, record);
  while (records.size() > kMostRecords && record.elapsed - records.front().elapsed > kRecordSeconds)
    records.pop_front();
  thin(records, kMostRecords, 0.5, [](const PastMeasures& one) { return one.elapsed; });
  add_pattern(reference, 1, canvas);
  insert_in_order(references, std::move(reference));
  if (references.size() <= kMostReferences) return;
  const auto dropped = references.begin() + static_cast<std::ptrdiff_t>(most_redundant(references));
  add_pattern(*dropped, -1, canvas);
  references.erase(dropped);
}

void ViewMemory::forget_since(double elapsed, const Canvas& canvas) {
  pending_.clear();
  std::vector<Reference>& references = past_.references;
  while (references.size() > kFirstReferences && references.back().elapsed >= elapsed) {
    add_pattern(references.back(), -1, canvas);
    references.pop_back();
  }
  while (past_.records.size() >= kFirstReferences && past_.records.back().elapsed >= elapsed)
    past_.records.pop_back();
  past_.days.forget_since(elapsed);
}

// The sum is of whole numbers, so that months of adding and taking away leave nothing behind.
void ViewMemory::add_pattern(const Reference& reference, double weight, const Canvas& canvas) {
  cv::Mat rounded;
  Bands(reference.frame).pattern(canvas).convertTo(rounded, CV_8S, 127 * weight);
  cv::Mat1s sum;  // a new one, since a copy of this memory shares the old
  cv::add(pattern_.empty() ? cv::Mat1s(canvas.size, 0) : pattern_, rounded, sum, {}, CV_16S);
  pattern_ = sum;
  anchor_ = anchor_of(cv::Mat1f(pattern_));
}

std::vector<const ViewMemory::Reference*> ViewMemory::lit_like(const Light& light,
                                                               std::size_t most) const {
  return nearest(past_.references, light, most);
}

void thin_references(std::vector<ViewMemory::Reference>& references, std::size_t most) {
  while (references.size() > most)
    references.erase(references.begin() + static_cast<std::ptrdiff_t>(most_redundant(references)));
}

}  // namespace topowatch::camera
