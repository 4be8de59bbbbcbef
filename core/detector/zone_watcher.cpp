#include "core/detector/zone_watcher.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/detector/evidence/exposure.hpp"
#include "core/detector/evidence/pixel_test.hpp"
#include "core/detector/evidence/still_life.hpp"
#include "core/detector/explain/describe.hpp"

namespace topowatch {
namespace {

constexpr double kHoldsBetweenTests = 0.1;
constexpr double kHoldsBetweenBands = 0.3;
constexpr std::size_t kPicturesPerWindow = 16;
constexpr std::size_t kSavedPictures = 8;
constexpr std::size_t kLabHistory = 2 * RankTest::kOldestChange + 64;
constexpr int kPushesBetweenChains = 64;
constexpr int kIdleSweeps = 20, kViewSweeps = 300;

// The rank test can fire so early that too few changed rows are there to date the change by.
constexpr std::size_t kRowsToDateBy = 7;
// People who linger mostly walk on. What does not keep still has this much longer to stay.
constexpr double kHoldsForFidgeting = 2;

constexpr double kLeastPlacedArea = 0.004;  // fewer changed pixels may be strays

// What flush() asks of a change that the end of the recording cut short.
constexpr double kLastWindowHolds = 0.4;
constexpr double kLastArea = 0.05;

// Of the observations since a change, the first may still be on their way to the new scene, and the
// last already back at the old one.
Observations settled(const Observations& changed) {
  return {changed.begin() + std::ssize(changed) / 4, changed.end() - std::ssize(changed) / 7};
}

Observations with_clocks(const Observations& observations, double step) {
  Observations timed;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    auto copy = std::make_shared<Observation>(*observations[i]);
    copy->clock = -step * static_cast<double>(observations.size() - 1 - i);
    timed.push_back(std::move(copy));
  }
  return timed;
}

}  // namespace

ZoneWatcher::ZoneWatcher(const DetectorOptions& options, const Zone& zone,
                         const ZoneGeometry& geometry)
    : options_(options),
      name_(zone.name),
      geometry_(geometry),
      area_(watched_area(zone.polygon, options.ignore, geometry.thumbnail_width,
                         geometry.thumbnail_height)),
      embedder_(options.embedding),
      band_test_(embedder_.names()),
      memory_(options.profile == Profile::lab
                  ? MemoryOptions{.baseline_holds = 24, .history = kLabHistory}
                  : MemoryOptions{}) {
  settings_ = settings_digest(options, zone, embedder_.names());
  if (!zone.polygon.empty() || !options.ignore.empty()) {
    cutout_.emplace(
        watched_area(zone.polygon, options.ignore, geometry.width, geometry.height).watched,
        geometry.width);
  }
  if (options.profile == Profile::lab)
    rank_test_.emplace(embedder_.names().size(), options.false_alarm_frames);
}

std::optional<Change> ZoneWatcher::push(Observation observation, const Image& image) {
  clock_ = observation.clock;
  measure(observation, image);
  if (rank_test_) rank_test_->add(observation.features);
  memory_.add(std::make_shared<const Observation>(std::move(observation)), alarm_.has_value());
  if (alarm_) ++alarm_->pushes;
  if (++pushes_since_window_ >= kPushesBetweenChains) follow_window(kIdleSweeps);
  if (!rank_test_ && clock_ - test_clock_ < kHoldsBetweenTests) return std::nullopt;

  test_clock_ = clock_;
  Finding finding = test(memory_.window(kWindowHolds));
  evidence_ = finding.evidence * options_.sensitivity;
  alarm_ = evidence_ >= 1 ? std::optional(alarm_.value_or(Alarm{clock_})) : std::nullopt;
  if (!alarm_ || !is_due(finding)) return std::nullopt;

  if (!rank_test_) finding.age += alarm_->pushes;
  Change change = report(finding);
  // Topology can notice an object that is smaller than the user cares about.
  const double box = change.region.width * change.region.height * area_.watched.size();
  if (!rank_test_ && change.kind == ChangeKind::object &&
      box < options_.min_area * area_.watched_count) {
    return std::nullopt;
  }
  return change;
}

// Topology comes first, because its shifts help to date whatever another test finds.
bool ZoneWatcher::begin_test(const Observations& window) {
  if (window.empty() || area_.watched_count == 0) return false;
  tested_ = true;
  topology_ = test_topology(window);
  return true;
}

ZoneWatcher::Finding ZoneWatcher::test(const Observations& window) {
  if (!begin_test(window)) return {};
  if (!options_.leading_test) return topology_;
  Finding leading = rank_test_ ? test_ranks() : test_pixels(window, options_.min_area);
  const bool topology_decides = options_.topology_test && topology_.evidence > leading.evidence;
  return topology_decides ? topology_ : leading;
}

bool ZoneWatcher::is_due(const Finding& finding) const {
  if (rank_test_) return alarm_->pushes >= kRowsToDateBy;
  return !finding.fidgets || clock_ - alarm_->clock >= kHoldsForFidgeting;
}

std::optional<Change> ZoneWatcher::flush() {
  const Observations window = memory_.window(kLastWindowHolds);
  if (rank_test_ || !options_.leading_test || !begin_test(window)) return std::nullopt;
  Finding finding = test_pixels(window, std::max(options_.min_area, kLastArea));
  evidence_ = finding.evidence * options_.sensitivity;
  if (evidence_ < 1) return std::nullopt;
  finding.age = window.size() * 3 / 2;
  Change change = report(finding);
  // So soon, something in the scene cannot be told from something passing through it.
  if (change.kind == ChangeKind::object || change.kind == ChangeKind::structure)
    return std::nullopt;
  return change;
}

void ZoneWatcher::measure(Observation& observation, const Image& image) {
  if (cutout_) cutout_->apply(image, cut_);
  if (cutout_ && cut_.pixels.empty()) cut_ = {1, 1, {0}};
  const std::span<const double> features = embedder_.embed(cutout_ ? cut_ : image);
  observation.features.assign(features.begin(), features.end());
  if (!rank_test_ && !memory_.baseline().empty()) {
    observation.gain = estimate_gain(*observation.thumbnail, usual_pixels(), area_.visible);
  }
}

const PixelBands& ZoneWatcher::usual_pixels() {
  if (!usual_pixels_ || clock_ - usual_pixels_clock_ >= kHoldsBetweenBands) {
    usual_pixels_ = pixel_bands(memory_.baseline(), median_gain(memory_.baseline()));
    usual_pixels_clock_ = clock_;
  }
  return *usual_pixels_;
}

PixelBands ZoneWatcher::recent_pixels(const Observations& window) {
  return pixel_bands(spread_evenly(window, kPicturesPerWindow), usual_pixels().gain);
}

Observations ZoneWatcher::repaint(Observations observations, const PixelBands& after) {
  return without_passers_by(std::move(observations), {usual_pixels(), after, area_.watched},
                            embedder_);
}

// A baseline that is only a hold or two old has not yet seen all that is usual.
double ZoneWatcher::caution() const {
  const Observations& baseline = memory_.baseline();
  const double holds = std::max(baseline.back()->clock - baseline.front()->clock, 1.0);
  return 1 + 0.6 / (holds * holds);
}

ZoneWatcher::Finding ZoneWatcher::test_topology(const Observations& window) {
  std::vector<double> shifts = band_test_.shifts(memory_.baseline(), window);
  double evidence = BandTest::agreed(shifts) / caution();
  // A street that turns busy shifts the features too. Looking again is dear, and seldom needed.
  if (!rank_test_ && evidence * options_.sensitivity >= 1) {
    const PixelBands after = recent_pixels(window);
    const auto still = [&](const Observations& all) {
      return repaint(spread_evenly(all, kPicturesPerWindow), after);
    };
    shifts = band_test_.shifts(still(memory_.baseline()), still(window));
    evidence = std::min(evidence, BandTest::agreed(shifts) / caution());
  }
  return {evidence, "topology", window.size(), std::move(shifts)};
}

ZoneWatcher::Finding ZoneWatcher::test_pixels(const Observations& window, double min_area) {
  const PixelBands after = recent_pixels(window);
  const PixelShift shift(usual_pixels(), after, area_.watched);
  const double reached =
      shift.reached_by(static_cast<std::size_t>(min_area * caution() * area_.watched_count));
  Finding finding{reached / caution(), "pixels", window.size(), topology_.shifts};
  finding.fidgets = finding.evidence * options_.sensitivity >= 1 &&
                    fidgets(after, shift.mask(1 / options_.sensitivity));
  return finding;
}

ZoneWatcher::Finding ZoneWatcher::test_ranks() const {
  RankFinding ranks = rank_test_->test(static_cast<int>(memory_.window(1).size()));
  return {ranks.evidence, "ranks", static_cast<std::size_t>(ranks.age), std::move(ranks.z)};
}

Change ZoneWatcher::report(const Finding& finding) {
  LocateRequest request{.rows = memory_.latest(3 * finding.age),
                        .names = embedder_.names(),
                        .shifts = finding.shifts,
                        .prior = options_.beta_prior,
                        .seed = options_.seed};
  if (!rank_test_) {
    const PixelBands& before = usual_pixels();
    const PixelBands after = recent_pixels(settled(memory_.latest(finding.age * 7 / 8 + 1)));
    const auto changed = PixelShift(before, after, area_.watched).mask(1 / options_.sensitivity);
    if (std::count(changed.begin(), changed.end(), 1) >=
        options_.min_area * area_.watched_count / 2) {
      request.changed_pixels = likeness_to_after(request.rows, before, after, changed);
    }
    request.rows = repaint(std::move(request.rows), after);
  }
  Location location = locate_balanced(request, finding.age);
  Change change = std::move(location.change);
  change.evidence = evidence_;
  change.test = finding.test;
  change.zone = name_;

  const Observations after = settled(memory_.latest(location.age));
  describe(change, after);
  if (rank_test_) rank_test_->start_anew(std::max(location.age, finding.age));
  rebase(after, memory_.latest(location.age - location.age / 4));
  return change;
}

void ZoneWatcher::describe(Change& change, const Observations& after) const {
  Observations earlier = memory_.baseline();
  while (earlier.size() > 1 && earlier.back()->frame >= change.frame) earlier.pop_back();
  const PixelBands was = pixel_bands(earlier, median_gain(earlier));
  const PixelBands is = pixel_bands(spread_evenly(after, 2 * kPicturesPerWindow), was.gain);
  const std::vector<std::uint8_t> changed =
      PixelShift(was, is, area_.watched).mask(std::min(1.0, 1 / options_.sensitivity));
  const Comparison comparison = compare_scenes(was, is, changed, area_.watched);

  const bool placed = comparison.area >= std::min(options_.min_area / 4, kLeastPlacedArea);
  change.region = region_of(placed ? changed : area_.watched, was.width);
  if (!placed) change.region.mask = {};
  if (!placed && name_.empty()) change.region = {};
  change.kind = kind_of(comparison, change.region);
  change.summary = summary_of(change, comparison);
}

void ZoneWatcher::rebase(const Observations& baseline, const Observations& history) {
  memory_.rebase(baseline, history);
  usual_pixels_.reset();
  alarm_.reset();
  if (!rank_test_) return;

  for (const auto& observation : history) rank_test_->add(observation->features);
}

void ZoneWatcher::follow_window(int sweeps) {
  Observations rows = memory_.latest(kPushesBetweenChains);
  pushes_since_window_ = 0;
  if (rows.size() < 2) return;
  window_ = locate_change({.rows = std::move(rows),
                           .names = embedder_.names(),
                           .prior = options_.beta_prior,
                           .sweeps = sweeps,
                           .seed = options_.seed,
                           .start_beta = std::move(window_.last_beta)});
}

DetectorView ZoneWatcher::view() {
  if (pushes_since_window_ > 0) follow_window(kViewSweeps);
  return {.posterior = window_.change.posterior,
          .drivers = window_.change.drivers,
          .diagrams = embedder_.diagrams()};
}

SavedZone ZoneWatcher::save() const {
  return {settings_, spread_evenly(memory_.baseline(), kSavedPictures),
          rank_test_ ? memory_.latest(kLabHistory) : Observations{}, embedder_.grids()};
}

bool ZoneWatcher::restore(const SavedZone& saved) {
  const auto has_features = [&](const auto& observation) {
    return observation->features.size() == embedder_.names().size();
  };
  const auto is_whole = [&](const auto& observation) {
    const auto& thumbnail = observation->thumbnail;
    return has_features(observation) && thumbnail &&
           thumbnail->width == geometry_.thumbnail_width &&
           thumbnail->height == geometry_.thumbnail_height;
  };
  if (saved.settings != settings_ || saved.baseline.empty() ||
      saved.grids.size() != embedder_.grids().size() ||
      !std::all_of(saved.baseline.begin(), saved.baseline.end(), is_whole) ||
      !std::all_of(saved.series.begin(), saved.series.end(), has_features)) {
    return false;
  }
  embedder_.set_grids(saved.grids);
  const Observations baseline = with_clocks(saved.baseline, 0.25);
  rebase(baseline, rank_test_ ? with_clocks(saved.series, 0) : baseline);
  return true;
}

}  // namespace topowatch
