#include "core/detector/lab/lab_detector.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "core/detector/explain/describe.hpp"
#include "core/detector/interface/sample.hpp"
#include "core/detector/lab/scene_difference.hpp"
#include "core/detector/lab/series_watch.hpp"
#include "core/detector/lab/tuning.hpp"
#include "core/detector/memory/saved_scene.hpp"
#include "core/detector/memory/watched_area.hpp"
#include "core/embedding/frame_embedder.hpp"
#include "core/pixels/hits.hpp"

namespace topowatch {
namespace {

constexpr int kThumbnailSide = 160;

// A hold takes in at most this many samples, so a long one costs no more than a short one.
constexpr double kMostSamplesPerHold = 40;

constexpr double kOldestChangeHolds = 4;
constexpr double kHoldsBeforeNewLevels = 3;  // long enough to report what changed them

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

struct ZoneGeometry {
  int width = 0, height = 0;  // of the samples
  int thumbnail_width = 0, thumbnail_height = 0;
};

// Embeds one zone of each frame, has the features watched, and says what a change looks like.
class LabZone {
 public:
  LabZone(const DetectorOptions& options, const Zone& zone, const ZoneGeometry& geometry)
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

  // `observation` has its times and thumbnail; its features are measured here.
  std::optional<Change> push(Observation observation, const Image& image) {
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

  [[nodiscard]] bool learnt() const { return series_.buffer().learnt(); }
  [[nodiscard]] bool tested() const { return series_.tested() && area_.watched_count > 0; }
  [[nodiscard]] double evidence() const { return series_.evidence(); }

  // ChangeDetector adds the history of the evidence.
  DetectorView view() {
    if (pushes_since_window_ > 0) follow_window(kViewSweeps);
    return {.posterior = window_.change.posterior,
            .drivers = window_.change.drivers,
            .diagrams = embedder_.diagrams()};
  }

  [[nodiscard]] SavedZone save() const {
    const SlidingBuffer& buffer = series_.buffer();
    return {settings_, spread_evenly(buffer.baseline(), kSavedPictures),
            buffer.latest(lab::kHistoryRows), embedder_.grids()};
  }

  // False when it was saved under other settings. The restored scene ends at clock 0.
  bool restore(const SavedZone& saved) {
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
        !std::ranges::all_of(saved.baseline, is_whole) ||
        !std::ranges::all_of(saved.series, has_features)) {
      return false;
    }
    embedder_.set_grids(saved.grids);
    const Observations baseline = with_clocks(saved.baseline, 0.25);
    series_.restore(baseline, saved.series.empty() ? baseline : with_clocks(saved.series, 0));
    return true;
  }

 private:
  [[nodiscard]] Change describe(SeriesChange found) const {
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
    change.summary = in_context(
        what_is_seen(seen, difference, share_brightened(was, is, changed)) + pace, change);
    return change;
  }

  void follow_window(int sweeps) {
    Observations rows = series_.buffer().latest(kPushesBetweenChains);
    pushes_since_window_ = 0;
    if (rows.size() < 2) return;
    window_ = locate_change({.rows = std::move(rows),
                             .names = embedder_.names(),
                             .prior = options_.beta_prior,
                             .sweeps = sweeps,
                             .seed = options_.seed,
                             .start_beta = std::move(window_.last_beta)});
  }

  DetectorOptions options_;
  std::string name_;
  ZoneGeometry geometry_;
  WatchedArea area_;  // of a thumbnail
  std::optional<Cutout> cutout_;
  Image cut_;
  FrameEmbedder embedder_;
  std::uint64_t settings_;
  SeriesWatch series_;
  Location window_;
  int pushes_since_window_ = 0;
};

ZoneGeometry geometry_of(int width, int height) {
  const double scale = std::min(1.0, static_cast<double>(kThumbnailSide) / std::max(width, height));
  const auto scaled = [&](int side) {
    return std::max(1, static_cast<int>(std::lround(side * scale)));
  };
  return {width, height, scaled(width), scaled(height)};
}

std::vector<LabZone> zones_for(const DetectorOptions& options, const ZoneGeometry& geometry) {
  std::vector<LabZone> zones;
  if (options.zones.empty()) zones.emplace_back(options, Zone{}, geometry);
  for (const Zone& zone : options.zones) zones.emplace_back(options, zone, geometry);
  return zones;
}

class LabDetector final : public ProfileDetector {
 public:
  explicit LabDetector(DetectorOptions chosen) : options_(std::move(chosen)) {}

  std::vector<Change> push(const Sample& sample) override {
    if (too_soon(sample)) return {};
    // The noise of single pixels shapes the features, so another size is another series.
    if (sample.image.width != geometry_.width || sample.image.height != geometry_.height)
      start_over(sample);
    if (!previous_) first_frame_ = sample.frame;
    keep_levels_suitable(sample);
    const Observation observation = observe(sample);
    clean_ = sample.image;
    hits_.clean(clean_);
    std::vector<Change> changes;
    for (LabZone& zone : zones_) {
      if (auto change = zone.push(observation, clean_)) changes.push_back(std::move(*change));
    }
    for (Change& change : changes) change.key = key_for(change);
    return changes;
  }

  void set_run_id(const std::string& run_id) override { run_id_ = run_id; }
  void note_gap() override { gap_ = true; }

  [[nodiscard]] bool watching() const override {
    return std::ranges::any_of(zones_, &LabZone::learnt);
  }
  [[nodiscard]] bool judged() const override {
    return std::ranges::any_of(zones_, &LabZone::tested);
  }

  [[nodiscard]] double evidence() const override {
    return zones_.empty() ? 0
                          : std::ranges::max_element(zones_, {}, &LabZone::evidence)->evidence();
  }

  DetectorView view() override {
    if (zones_.empty()) return {};
    return std::ranges::max_element(zones_, {}, &LabZone::evidence)->view();
  }

  [[nodiscard]] int look_back() const override {
    const double samples_per_hold =
        std::max(hold_ * options_.frames_per_second, lab::kFewestRowsPerHold);
    const int windows = static_cast<int>(std::ceil(kOldestChangeHolds * samples_per_hold));
    return std::max(windows, 2 * step_tests::kOldestChange);
  }

  [[nodiscard]] std::string save() const override {
    if (!watching()) return {};
    SavedScene scene{geometry_.width, geometry_.height, levels_};
    for (const auto& zone : zones_) scene.zones.push_back(zone.save());
    scene.serial = serial_;
    scene.run_id = run_id_;
    return encode_scene(scene);
  }

  bool restore(std::string_view saved) override {
    const std::optional<SavedScene> scene = decode_scene(saved);
    if (!scene || scene->width < 1 || scene->height < 1) return false;
    const ZoneGeometry saved_geometry = geometry_of(scene->width, scene->height);
    std::vector<LabZone> restored_zones = zones_for(options_, saved_geometry);
    bool restored = false;
    for (LabZone& zone : restored_zones) {
      restored |= std::any_of(scene->zones.begin(), scene->zones.end(),
                              [&](const SavedZone& candidate) { return zone.restore(candidate); });
    }
    if (!restored) return false;
    geometry_ = saved_geometry;
    levels_ = scene->levels;
    zones_ = std::move(restored_zones);
    serial_ = scene->serial;
    restored_run_id_ = scene->run_id;
    gap_ = true;
    return true;
  }

 private:
  // A change at the first frame may have been reported just before a crash, and keeps that key.
  std::string key_for(const Change& change) {
    if (run_id_.empty()) return change_key(run_id_, change.frame, change);
    const bool found_again = change.frame == first_frame_ && !restored_run_id_.empty();
    return change_key(found_again ? restored_run_id_ : run_id_, serial_++, change);
  }

  [[nodiscard]] bool too_soon(const Sample& sample) const {
    return previous_ && !gap_ && sample.seconds - previous_->seconds < hold_ / kMostSamplesPerHold;
  }

  void start_over(const Sample& sample) {
    geometry_ = geometry_of(sample.image.width, sample.image.height);
    levels_ = levels_for(sample.image, sample.bits);
    zones_ = zones_for(options_, geometry_);
  }

  // Data of more than 12 bits can outgrow the levels that were chosen from its first frame. New
  // levels make old thumbnails incomparable, which affects only how a change is described.
  void keep_levels_suitable(const Sample& sample) {
    const Levels best = levels_for(sample.image, sample.bits);
    const bool clipped = clips(levels_, best);
    if (!clipped && !squeezes(levels_, best)) {
      levels_suited_clock_ = clock_;
    } else if ((clipped && !watching()) || clock_ - levels_suited_clock_ > kHoldsBeforeNewLevels) {
      levels_ = best;
      levels_suited_clock_ = clock_;
    }
  }

  Observation observe(const Sample& sample) {
    const Image& image = sample.image;
    const double longest_step = 1 / lab::kFewestRowsPerHold;
    const bool timed = previous_ && !gap_ && hold_ > 0;
    clock_ += timed ? std::min((sample.seconds - previous_->seconds) / hold_, longest_step)
                    : longest_step;
    Observation observation{
        .frame = sample.frame,
        .skipped =
            previous_ && !gap_ ? std::max<std::int64_t>(sample.frame - previous_->frame - 1, 0) : 0,
        .seconds = sample.seconds,
        .clock = clock_,
        .after_gap = std::exchange(gap_, false)};
    previous_ = observation;
    observation.thumbnail = std::make_shared<Thumbnail>(
        image.width == geometry_.thumbnail_width && image.height == geometry_.thumbnail_height
            ? make_thumbnail(image, levels_)
            : make_thumbnail(resample(image, geometry_.thumbnail_width, geometry_.thumbnail_height),
                             levels_));
    return observation;
  }

  DetectorOptions options_;
  double hold_ = options_.hold_seconds.value_or(0);
  ZoneGeometry geometry_;
  Levels levels_;
  HitRemover hits_;
  Image clean_;  // the latest frame without its X-ray hits
  std::vector<LabZone> zones_;
  std::optional<Observation> previous_;
  bool gap_ = false;
  std::string run_id_, restored_run_id_;
  std::int64_t serial_ = 0, first_frame_ = 0;
  double clock_ = 0;
  double levels_suited_clock_ = 0;
};

}  // namespace

std::unique_ptr<ProfileDetector> make_lab_detector(const DetectorOptions& options) {
  return std::make_unique<LabDetector>(options);
}

}  // namespace topowatch
