#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/detector/explain/locate.hpp"
#include "core/detector/interface/detector_options.hpp"
#include "core/detector/memory/observation.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/steps/online.hpp"

namespace topowatch {

// The sliding buffer of one zone. Each observation waits a window and a little more, so that a
// change in progress cannot hide itself, and then joins the baseline.
class SlidingBuffer {
 public:
  // While `undecided`, nothing joins the baseline.
  void add(std::shared_ptr<const Observation> observation, bool undecided);
  // Clears the buffer, and makes these observations the baseline.
  void rebase(const Observations& baseline, const Observations& history);

  [[nodiscard]] bool learnt() const { return learnt_; }
  // At most 32 observations, evenly spread in time.
  [[nodiscard]] const Observations& baseline() const { return baseline_; }
  // The observations of the last `holds`; none unless all of that time lies after the baseline.
  [[nodiscard]] Observations window(double holds) const;
  [[nodiscard]] Observations latest(std::size_t count) const;
  [[nodiscard]] int rows_within(double holds) const;

 private:
  void settle(std::shared_ptr<const Observation> observation);

  bool learnt_ = false;
  Observations baseline_;
  std::deque<std::shared_ptr<const Observation>> waiting_;
  std::deque<std::shared_ptr<const Observation>> history_;
};

// A change that is dated but not yet described, with the scene on either side of it.
struct SeriesChange {
  Change change;
  Observations before, after;
};

// Tests one zone's features by their ranks, bands and steps. It never looks at a pixel.
class SeriesWatch {
 public:
  explicit SeriesWatch(const DetectorOptions& options);

  // After a change, the new scene is the baseline.
  std::optional<SeriesChange> push(Observation observation);
  // Starts from a saved baseline, and the rows that led up to it.
  void restore(const Observations& baseline, const Observations& history);

  [[nodiscard]] const SlidingBuffer& buffer() const { return buffer_; }
  [[nodiscard]] bool tested() const { return tested_; }
  [[nodiscard]] double evidence() const { return evidence_; }

 private:
  [[nodiscard]] int rows_per_hold() const;
  [[nodiscard]] StepEvidence test_levels(const Observations& window) const;
  [[nodiscard]] StepScan scan_steps() const;
  [[nodiscard]] Location locate(const StepEvidence& alarm) const;
  std::optional<SeriesChange> confirm_alarm(const StepEvidence& alarm);
  std::optional<SeriesChange> conclude_step(const StepScan& scan);
  SeriesChange conclude(const StepEvidence& alarm, Location location);

  DetectorOptions options_;
  std::vector<std::string> names_;
  std::vector<FeatureKind> kinds_;
  SlidingBuffer buffer_;
  RankScan ranks_;
  bool tested_ = false;
  double evidence_ = 0;
  int rows_of_alarm_ = 0;  // in a row, for which the ranks or bands gave evidence
  int rows_since_step_test_ = 0;
  std::size_t rows_of_drift_ = 0;  // left, in which a drift is not reported again
};

}  // namespace topowatch
