#include "core/detector/lab/lab_detector.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/detector/lab/lab_zone.hpp"
#include "core/detector/lab/tuning.hpp"
#include "core/pixels/hits.hpp"

namespace topowatch {
namespace {

constexpr int kThumbnailSide = 160;

// A hold takes in at most this many samples, so a long one costs no more than a short one.
constexpr double kMostSamplesPerHold = 40;

constexpr double kOldestChangeHolds = 4;
constexpr double kHoldsBeforeNewLevels = 3;  // long enough to report what changed them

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
  // levels
  // make old thumbnails incomparable, which affects only how a change is described.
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
