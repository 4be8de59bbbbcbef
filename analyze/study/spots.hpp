#pragma once

#include <vector>

#include "analyze/study/study.hpp"
#include "core/embedding/persistence_statistics.hpp"

namespace topowatch {

// Sorts by falling lifetime and keeps the first `count`.
Diagram longest_lived(Diagram diagram, std::size_t count);

// Maps a candidate's coefficients back to pixels. For the persistence image that is the paper's
// way: the pairs in cells whose coefficient is significantly positive. For f_stat it is the pairs
// without which the frame's log odds of "after" would fall most.
class SpotFinder {
 public:
  SpotFinder(const Study& study, const Candidate& candidate);

  [[nodiscard]] bool applies() const;
  [[nodiscard]] const std::vector<int>& significant_cells() const { return cells_; }
  [[nodiscard]] std::vector<Spot> find(const EmbeddedFrame& frame);

 private:
  [[nodiscard]] std::vector<Spot> in_significant_cells(const EmbeddedFrame& frame) const;
  [[nodiscard]] std::vector<Spot> by_influence(const EmbeddedFrame& frame);
  [[nodiscard]] double log_odds_lost(const EmbeddedFrame& frame, std::size_t scale,
                                     const Diagrams& fewer);

  const Study& study_;
  std::vector<int> cells_;
  std::vector<double> slopes_;  // log odds per unit of each feature
  PersistenceStatistics statistics_;
};

// Drops the spots that are slight beside the strongest of all the frames.
void keep_strong_spots(std::vector<MarkedFrame>& frames);

}  // namespace topowatch
