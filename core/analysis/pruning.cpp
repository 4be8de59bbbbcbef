#include "core/analysis/pruning.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/analysis/change_test.hpp"
#include "core/analysis/shift_scan.hpp"
#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

using Rows = std::pair<int, int>;  // the first, and one past the last

class Pruner {
 public:
  Pruner(const Eigen::MatrixXd& features, const PruningOptions& options)
      : features_(features), smooth_(without_spikes(features)), options_(options) {}

  void relocate(Boundaries& boundaries) const {
    for (std::size_t j = 1; j + 1 < boundaries.size(); ++j) {
      if (const int kappa = clearest_shift({boundaries[j - 1], boundaries[j + 1]})) {
        boundaries[j] = kappa;
      }
    }
  }

  // Never two neighbours at once: the loss of one lengthens the other's segment, and may save it.
  bool drop_weakest(Boundaries& boundaries) {
    const std::vector<double> doubt = doubts(boundaries, 2);
    Boundaries kept{0};
    for (std::size_t j = 0; j < doubt.size(); ++j) {
      const bool weakest = (j == 0 || doubt[j] > doubt[j - 1]) &&
                           (j + 1 == doubt.size() || doubt[j] >= doubt[j + 1]);
      if (doubt[j] <= 1 || !weakest) kept.push_back(boundaries[j + 1]);
    }
    kept.push_back(boundaries.back());
    std::swap(kept, boundaries);
    return kept.size() != boundaries.size();
  }

  bool split_gaps(Boundaries& boundaries) {
    const std::vector<double> doubt = doubts(boundaries, 1);
    Boundaries split{0};
    for (std::size_t j = 0; j < doubt.size(); ++j) {
      const int kappa = doubt[j] <= 1 ? clearest_shift({boundaries[j], boundaries[j + 1]}) : 0;
      if (kappa > 0) split.push_back(kappa);
      split.push_back(boundaries[j + 1]);
    }
    std::swap(split, boundaries);
    return split.size() != boundaries.size();
  }

 private:
  // 0 when there is no room for one, or nothing varies.
  [[nodiscard]] int clearest_shift(Rows rows) const {
    const int count = rows.second - rows.first;
    if (count < 2 * options_.min_distance) return 0;
    ShiftScanner scanner(count, options_.min_distance);
    const int kappa = clearest(scanner.scan(smooth_.middleRows(rows.first, count)))->kappa;
    return kappa > 0 ? rows.first + kappa : 0;
  }

  // For each run of `blocks` blocks, its p-value over its share of the significance.
  std::vector<double> doubts(const Boundaries& boundaries, std::size_t blocks) {
    std::vector<std::pair<const Rows, double>*> wanted, untested;
    for (std::size_t j = 0; j + blocks < boundaries.size(); ++j) {
      const auto [entry, added] = doubt_.try_emplace({boundaries[j], boundaries[j + blocks]});
      wanted.push_back(&*entry);
      if (added) untested.push_back(&*entry);
    }
    options_.parallel_for(static_cast<int>(untested.size()), [&](int job) {
      const int first = untested[job]->first.first;
      const int count = untested[job]->first.second - first;
      const auto test =
          test_for_change(features_.middleRows(first, count), derive_seed(options_.seed, first));
      const double share = count / static_cast<double>(features_.rows());
      untested[job]->second = test.p_value / (options_.significance * share);
    });
    std::vector<double> doubt(wanted.size());
    std::transform(wanted.begin(), wanted.end(), doubt.begin(), [](auto* e) { return e->second; });
    return doubt;
  }

  const Eigen::MatrixXd& features_;
  const Eigen::MatrixXd smooth_;
  const PruningOptions& options_;
  std::map<Rows, double> doubt_;
};

}  // namespace

Boundaries keep_supported(const Eigen::MatrixXd& features, Boundaries boundaries,
                          const PruningOptions& options) {
  constexpr int kMostRounds = 4;  // splitting and dropping can undo each other for ever
  Pruner pruner(features, options);
  for (int round = 1;; ++round) {
    do {
      pruner.relocate(boundaries);
    } while (pruner.drop_weakest(boundaries));
    if (round == kMostRounds || !pruner.split_gaps(boundaries)) return boundaries;
  }
}

}  // namespace topowatch
