#include "core/detector/lab/lab_zone.hpp"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/detector/explain/describe.hpp"
#include "core/detector/lab/pixel_bands.hpp"
#include "core/detector/lab/scene_difference.hpp"
#include "core/detector/lab/tuning.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kDescribedPictures = 32;
constexpr std::size_t kSavedPictures = 8;
constexpr int kPushesBetweenChains = 64;
constexpr int kIdleSweeps = 20, kViewSweeps = 300;

Observations with_clocks(const Observations& observations, double step) {
  Observations timed;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    auto copy = std::make_shared<Observation>(*observations[i]);
    copy->clock = -step * static_cast<double>(observations.size() - 1 - i);
    timed.push_back(std::move(copy));
  }
  return timed;
}

double share_brightened(const PixelBands& was, const PixelBands& is,
                        std::span<const std::uint8_t> changed) {
  double brighter = 0, all = 0;
  for (std::size_t i = 0; i < changed.size(); ++i) {
    all += changed[i];
    brighter += is.median[i] > was.median[i] ? changed[i] : 0;
  }
  return all > 0 ? brighter / all : 0.5;
}

}  // namespace

LabZone::LabZone(const DetectorOptions& options, const Zone& zone, const ZoneGeometry& geometry)
    : options_(options),
      name_(zone.name),
      geometry_(geometry),
      area_(watched_area(zone.polygon, options.ignore, geometry.thumbnail_width,
                         geometry.thumbnail_height)),
      embedder_(options.embedding),
      settings_(settings_digest(options, zone, embedder_.names())),
      series_(options) {
  if (!zone.polygon.empty() || !options.ignore.empty()) {
    cutout_.emplace(
        watched_area(zone.polygon, options.ignore, geometry.width, geometry.height).watched,
        geometry.width);
  }
}

std::optional<Change> LabZone::push(Observation observation, const Image& image) {
  if (cutout_) cutout_->apply(image, cut_);
  // A zone with nothing left to watch is a constant series.
  if (cutout_ && (cut_.pixels.empty() || area_.watched_count == 0)) cut_ = {1, 1, {0}};
  const std::span<const double> features = embedder_.embed(cutout_ ? cut_ : image);
  observation.features.assign(features.begin(), features.end());
  std::optional<SeriesChange> found = series_.push(std::move(observation));
  if (++pushes_since_window_ >= kPushesBetweenChains) follow_window(kIdleSweeps);
  if (!found || area_.watched_count == 0) return std::nullopt;
  return describe(std::move(*found));
}

Change LabZone::describe(SeriesChange found) const {
  const PixelBands was = pixel_bands(found.before);
  const PixelBands is = pixel_bands(spread_evenly(found.after, kDescribedPictures));
  std::vector<std::uint8_t> changed =
      shifted_pixels(was, is, area_.watched, std::min(1.0, 1 / options_.sensitivity));
  const SceneDifference difference = compare_scenes(was, is, changed, area_.watched);

  Change change = std::move(found.change);
  change.zone = name_;
  const bool placed = difference.area >= lab::kLeastPlacedArea;
  change.region = region_of(placed ? changed : area_.watched, was.width);
  if (!placed) change.region.mask = {};
  if (!placed && name_.empty()) change.region = {};
  change.kind = kind_of(difference, change.region);
  const char* pace = change.shape == Shape::drift ? ", gradually" : "";
  // A patch too faint for a region of its own is still worth pointing to.
  Change seen = change;
  if (!placed && change.kind == ChangeKind::structure) {
    changed = faintly_shifted_pixels(was, is, area_.watched);
    const Region patch = region_of(changed, was.width);
    if (!patch.mask.empty() && patch.area > patch.width * patch.height / 2) {
      seen.kind = ChangeKind::object;
      seen.region = patch;
    }
  }
  change.summary =
      in_context(what_is_seen(seen, difference, share_brightened(was, is, changed)) + pace, change);
  return change;
}

void LabZone::follow_window(int sweeps) {
  Observations rows = series_.memory().latest(kPushesBetweenChains);
  pushes_since_window_ = 0;
  if (rows.size() < 2) return;
  window_ = locate_change({.rows = std::move(rows),
                           .names = embedder_.names(),
                           .prior = options_.beta_prior,
                           .sweeps = sweeps,
                           .seed = options_.seed,
                           .start_beta = std::move(window_.last_beta)});
}

DetectorView LabZone::view() {
  if (pushes_since_window_ > 0) follow_window(kViewSweeps);
  return {.posterior = window_.change.posterior,
          .drivers = window_.change.drivers,
          .diagrams = embedder_.diagrams()};
}

SavedZone LabZone::save() const {
  const SceneMemory& memory = series_.memory();
  return {settings_, spread_evenly(memory.baseline(), kSavedPictures),
          memory.latest(lab::kHistoryRows), embedder_.grids()};
}

bool LabZone::restore(const SavedZone& saved) {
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
  series_.restore(baseline, saved.series.empty() ? baseline : with_clocks(saved.series, 0));
  return true;
}

}  // namespace topowatch
