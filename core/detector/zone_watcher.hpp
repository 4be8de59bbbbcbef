#pragma once

#include <optional>

#include "core/detector/detector.hpp"
#include "core/detector/evidence/band_test.hpp"
#include "core/detector/evidence/rank_test.hpp"
#include "core/detector/evidence/watched_area.hpp"
#include "core/detector/explain/locate.hpp"
#include "core/detector/memory/pixel_bands.hpp"
#include "core/detector/memory/saved_scene.hpp"
#include "core/detector/memory/scene_memory.hpp"

namespace topowatch {

struct ZoneGeometry {
  int width = 0, height = 0;  // of the samples
  int thumbnail_width = 0, thumbnail_height = 0;
};

// Watches one zone: remembers it, tests it for a change, and has BCLR date the one it finds.
class ZoneWatcher {
 public:
  ZoneWatcher(const DetectorOptions& options, const Zone& zone, const ZoneGeometry& geometry);

  // `observation` has its times and thumbnail; its gain and features are measured here.
  std::optional<Change> push(Observation observation, const Image& image);
  std::optional<Change> flush();

  [[nodiscard]] bool learnt() const { return memory_.learnt(); }
  [[nodiscard]] bool tested() const { return tested_; }
  [[nodiscard]] double evidence() const { return evidence_; }
  // All but the course of the evidence.
  DetectorView view();

  [[nodiscard]] SavedZone save() const;
  // False when it was saved under other settings. The restored scene ends at clock 0.
  bool restore(const SavedZone& saved);

 private:
  struct Finding {
    double evidence = 0;
    const char* test = "";
    std::size_t age = 0;         // roughly how many observations came after the change
    std::vector<double> shifts;  // of the features, in thresholds
    bool fidgets = false;
  };

  // The evidence has been enough since this moment, but the alert waits.
  struct Alarm {
    double clock = 0;
    std::size_t pushes = 0;
  };

  bool begin_test(const Observations& window);  // false if there is nothing to test
  Finding test(const Observations& window);
  [[nodiscard]] bool is_due(const Finding& finding) const;
  void measure(Observation& observation, const Image& image);
  const PixelBands& usual_pixels();
  PixelBands recent_pixels(const Observations& window);
  Observations repaint(Observations observations, const PixelBands& after);
  [[nodiscard]] double caution() const;
  Finding test_topology(const Observations& window);
  Finding test_pixels(const Observations& window, double min_area);
  [[nodiscard]] Finding test_ranks() const;
  Change report(const Finding& finding);
  void describe(Change& change, const Observations& after) const;
  void follow_window(int sweeps);
  void rebase(const Observations& baseline, const Observations& history);

  DetectorOptions options_;
  std::string name_;
  std::uint64_t settings_;
  ZoneGeometry geometry_;
  WatchedArea area_;
  std::optional<Cutout> cutout_;
  Image cut_;
  FrameEmbedder embedder_;
  BandTest band_test_;
  std::optional<RankTest> rank_test_;
  SceneMemory memory_;

  std::optional<PixelBands> usual_pixels_;
  double clock_ = 0, usual_pixels_clock_ = 0, test_clock_ = 0;
  double evidence_ = 0;
  bool tested_ = false;
  std::optional<Alarm> alarm_;
  Finding topology_;
  Location window_;
  int pushes_since_window_ = 0;
};

}  // namespace topowatch
