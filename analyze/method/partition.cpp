#include "analyze/method/partition.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/bclr/posterior.hpp"
#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

Boundaries even_boundaries(int rows, int segments) {
  Boundaries boundaries;
  for (std::int64_t j = 0; j <= segments + 1; ++j) {
    boundaries.push_back(static_cast<int>(rows * j / (segments + 1)));
  }
  return boundaries;
}

GibbsResult short_chain(const Eigen::MatrixXd& features, const Segment& segment,
                        const AnalysisOptions& analysis, int iterations) {
  const Eigen::MatrixXd table =
      with_neutral_gaps(features.middleRows(segment.first_row, segment.rows));
  GibbsOptions gibbs = gibbs_options(table, analysis, iterations);
  gibbs.seed = derive_seed(derive_seed(analysis.seed, segment.first_row), segment.rows);
  gibbs.kappa_log_prior = segment.kappa_log_prior;
  gibbs.start_kappa = segment.start_kappa;
  gibbs.thinning = 1;
  return sample_changepoint(table, gibbs);
}

// The paper's thresholds suit the entropy of a few dozen draws, which is well below that of the
// posterior itself: by the latter they would drop nearly every change.
std::vector<double> shares_of_draws(const GibbsResult& chain) {
  std::vector<double> share(chain.change_probability.size(), 0.0);
  for (const int kappa : chain.kappa_draws) {
    share[kappa] += 1 / static_cast<double>(chain.kappa_draws.size());
  }
  return share;
}

Boundaries warm_up(const Eigen::MatrixXd& features, const Boundaries& boundaries,
                   const AnalysisOptions& analysis, int iterations, double threshold,
                   int min_distance) {
  std::vector<std::vector<double>> posteriors(boundaries.size() - 2);
  analysis.parallel_for(static_cast<int>(posteriors.size()), [&](int j) {
    const Segment segment{boundaries[j], boundaries[j + 2] - boundaries[j]};
    posteriors[j] = shares_of_draws(short_chain(features, segment, analysis, iterations));
  });
  Boundaries next{0};
  for (std::size_t j = 0; j < posteriors.size(); ++j) {
    const int earliest = std::max(next.back() + min_distance, boundaries[j] + 1);
    const int latest = boundaries[j + 2] - min_distance;
    if (earliest > latest || normalised_entropy(posteriors[j]) >= threshold) continue;
    const std::span allowed(&posteriors[j][earliest - boundaries[j]], latest - earliest + 1);
    const int mode = posterior_mode(allowed);
    if (allowed[mode] > 0) next.push_back(earliest + mode);
  }
  next.push_back(boundaries.back());
  return next;
}

// Moves each change to its posterior mode, where the final fit will find it: every other change at
// a time, so that its neighbours stand still.
void move_to_modes(const Eigen::MatrixXd& features, Boundaries& boundaries, Pruner& pruner,
                   const AnalysisOptions& analysis, const SegmentationOptions& options) {
  const int changes = static_cast<int>(boundaries.size()) - 2;
  for (const int first : {1, 2}) {
    const std::vector<ChangeTest> tests = pruner.tests_around(boundaries);
    analysis.parallel_for((changes + 2 - first) / 2, [&](int job) {
      const int j = first + 2 * job;
      if (pruner.is_plain(boundaries[j])) return;
      const auto segment = segment_around(boundaries, j, boundaries[j - 1], tests[j - 1], options);
      if (segment.rows == 0) return;
      const auto chain = short_chain(features, segment, analysis, 2 * options.warm_up_iterations);
      boundaries[j] = segment.first_row + posterior_mode(chain.change_probability);
    });
  }
}

}  // namespace

Boundaries first_partition(const Eigen::MatrixXd& features, const AnalysisOptions& analysis,
                           const SegmentationOptions& options) {
  const int rows = static_cast<int>(features.rows());
  if (!options.partition.empty()) {
    Boundaries given{0};
    given.insert(given.end(), options.partition.begin(), options.partition.end());
    given.push_back(rows);
    return given;
  }
  Boundaries boundaries{0, rows};
  if (analysis.method == Method::paper || !pruned_by_test(options)) {
    boundaries = even_boundaries(rows, options.segments);
    int iterations = options.warm_up_iterations;
    for (const double threshold : options.entropy_thresholds) {
      boundaries =
          warm_up(features, boundaries, analysis, iterations, threshold, options.min_distance);
      iterations = options.warm_up_iterations * 5 / 2;
    }
  }
  return boundaries;
}

void prune_partition(const Eigen::MatrixXd& features, const Explanations& explanations,
                     const AnalysisOptions& analysis, const SegmentationOptions& options,
                     Boundaries& boundaries) {
  constexpr int kMostRounds = 5;  // splitting and dropping can undo each other for ever
  Pruner pruner(
      features, explanations,
      {options.min_distance, options.significance, coarse_level_for(!analysis.scene_votes.empty()),
       analysis.seed, analysis.parallel_for});
  pruner.add_plain_steps(boundaries);
  for (int round = 1;; ++round) {
    pruner.drop_unsupported(boundaries);
    move_to_modes(features, boundaries, pruner, analysis, options);
    if (round == kMostRounds || !pruner.split_gaps(boundaries)) return;
  }
}

Segment segment_around(const Boundaries& boundaries, int j, int previous, const ChangeTest& test,
                       const SegmentationOptions& options) {
  const int kappa = boundaries[j];
  int first = boundaries[j - 1];
  int last = boundaries[j + 1];
  if (pruned_by_test(options)) {
    // A shift is uncertain by about rows / statistic. Rows far beyond that only cost time.
    const double reach = std::max(100.0, 50.0 * (last - first) / std::max(test.statistic, 1.0));
    first = static_cast<int>(std::max<double>(first, kappa - reach));
    last = static_cast<int>(std::min<double>(last, kappa + reach));
  }
  const int earliest = std::max(previous + options.min_distance, first + 1);
  const int latest = std::min(boundaries[j + 1] - options.min_distance, last - 1);
  if (earliest > latest) return {};

  const KappaPrior prior{options.partition.empty() ? 0 : kappa - first, options.nu};
  Segment segment{first, last - first, kappa_log_prior(prior, last - first),
                  std::clamp(kappa, earliest, latest) - first};
  for (int k = first; k < last; ++k) {
    if (k < earliest || k > latest) segment.kappa_log_prior[k - first] = -INFINITY;
  }
  return segment;
}

}  // namespace topowatch
