#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "core/detector/explain/locate.hpp"
#include "core/detector/interface/detector_options.hpp"
#include "core/detector/lab/scene_memory.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/steps/rank_scan.hpp"
#include "core/steps/step_scan.hpp"

namespace topowatch {

// A change that is dated but not yet described, with the scene on either side of it.
struct SeriesChange {
  Change change;
  Observations before, after;
};

// Tests one zone's features by their ranks, bands and steps. It never looks at a pixel.
class SeriesWatch {
 public:
  explicit SeriesWatch(const DetectorOptions& options);

  // After a change, the new scene is the old.
  std::optional<SeriesChange> push(Observation observation);
  // Takes these for the scene as it normally is.
  void restore(const Observations& baseline, const Observations& history);

  [[nodiscard]] const SceneMemory& memory() const { return memory_; }
  [[nodiscard]] bool tested() const { return tested_; }
  [[nodiscard]] double evidence() const { return evidence_; }

 private:
  struct Finding {
    double evidence = 0;
    const char* test = "";
    std::size_t age = 0;         // roughly how many rows came after the change
    std::vector<double> shifts;  // of the features
  };

  [[nodiscard]] int rows_per_hold() const;
  [[nodiscard]] Finding test_levels(const Observations& window) const;
  [[nodiscard]] StepScan scan_steps() const;
  [[nodiscard]] Location locate(const Finding& finding) const;
  std::optional<SeriesChange> judge_alarm(const Finding& finding);
  std::optional<SeriesChange> conclude_step(const StepScan& scan);
  SeriesChange conclude(const Finding& finding, Location location);

  DetectorOptions options_;
  std::vector<std::string> names_;
  std::vector<FeatureKind> kinds_;
  SceneMemory memory_;
  RankScan ranks_;
  bool tested_ = false;
  double evidence_ = 0;
  int rows_of_alarm_ = 0;  // for which the levels' evidence has been enough
  int rows_since_step_test_ = 0;
  std::size_t rows_of_drift_ = 0;  // for which a further drift is the one that was reported
};

}  // namespace topowatch
