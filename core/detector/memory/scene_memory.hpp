#pragma once

#include <deque>

#include "core/detector/memory/observation.hpp"

namespace topowatch {

struct MemoryOptions {
  double baseline_holds = 8;  // how far back "before" reaches
  std::size_t history = 192;  // consecutive observations, for BCLR
};

// The tests ask that seven eighths of a window differ, so a change of one hold just fills this one.
inline constexpr double kWindowHolds = 8.0 / 7;

// The sliding buffer of one zone. Each observation waits a window and a little more, so that a
// change in progress cannot hide itself, and then joins the baseline.
class SceneMemory {
 public:
  explicit SceneMemory(const MemoryOptions& options) : options_(options) {}

  // While `undecided`, nothing joins the baseline.
  void add(std::shared_ptr<const Observation> observation, bool undecided);
  // Forgets all else, and takes these for the scene as it normally is.
  void rebase(const Observations& baseline, const Observations& history);

  [[nodiscard]] bool learnt() const { return learnt_; }
  // At most 32, evenly spread in time.
  [[nodiscard]] const Observations& baseline() const { return baseline_; }
  // The observations of the last `holds`; none unless all of that time lies after the baseline.
  [[nodiscard]] Observations window(double holds) const;
  [[nodiscard]] Observations latest(std::size_t count) const;

 private:
  void settle(std::shared_ptr<const Observation> observation);

  MemoryOptions options_;
  bool learnt_ = false;
  Observations baseline_;
  std::deque<std::shared_ptr<const Observation>> waiting_;
  std::deque<std::shared_ptr<const Observation>> history_;
};

}  // namespace topowatch
