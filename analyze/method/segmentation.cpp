#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <set>
#include <span>
#include <string>
#include <utility>

#include "analyze/method/analysis.hpp"
#include "analyze/method/segment_fit.hpp"
#include "analyze/method/trends.hpp"
#include "core/bclr/random.hpp"
#include "core/bclr/sampler.hpp"
#include "core/require.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {
namespace {

// 0, the candidate changes in rising order, then the number of rows. Blocks lie between them.
using Boundaries = std::vector<int>;

// Keeps the candidate changes that pass the test for a change and are not part of a drift. The
// plain steps need no test, and stay where they are. Its arguments must outlive it.
class Pruner {
 public:
  Pruner(const Eigen::MatrixXd& features, const Trends& trends, const AnalysisOptions& analysis,
         const SegmentationOptions& options)
      : features_(features),
        trends_(trends),
        analysis_(analysis),
        options_(options),
        without_spikes_(without_spikes(features)) {
    for (const Movement& step : trends.plain_steps()) plain_.insert(step.first);
  }

  [[nodiscard]] bool is_plain(int kappa) const { return plain_.contains(kappa); }

  // Puts the plain steps in, in place of the candidates near them.
  void add_plain_steps(Boundaries& boundaries) const {
    std::erase_if(boundaries, [&](int kappa) {
      const auto step = plain_.upper_bound(kappa - options_.min_distance);
      return step != plain_.end() && *step < kappa + options_.min_distance;
    });
    boundaries.insert(boundaries.end(), plain_.begin(), plain_.end());
    std::ranges::sort(boundaries);
  }

  // Moves each to the clearest shift between its neighbours and drops the weakest, until all pass.
  void drop_unsupported(Boundaries& boundaries) {
    do {
      for (std::size_t j = 1; j + 1 < boundaries.size(); ++j) {
        if (is_plain(boundaries[j])) continue;
        const int kappa = clearest_shift({boundaries[j - 1], boundaries[j + 1]});
        if (kappa > 0) boundaries[j] = kappa;
      }
    } while (drop_weakest(boundaries));
  }

  // Adds the changes that the test finds in a block or in part of one. False if there is none.
  // A block with many changes looks like a slow wander, so its parts must be tested too. The
  // shortest window that shows a change is the likeliest to hold only one.
  bool split_gaps(Boundaries& boundaries) {
    const std::vector<Rows> windows = windows_within(boundaries);
    const std::vector<ChangeTest> tests = tests_of(windows);
    std::set<int> split(boundaries.begin(), boundaries.end());
    for (std::size_t i = 0; i < windows.size(); ++i) {
      const bool unexplained = *split.upper_bound(windows[i].first) >= windows[i].second;
      if (unexplained && tests[i].p_value <= level(windows[i]))
        split.insert(clearest_shift(windows[i]));
    }
    const bool grew = split.size() > boundaries.size();
    boundaries.assign(split.begin(), split.end());
    return grew;
  }

  // Tests each change on the blocks before and after it. A plain step gets an empty test.
  std::vector<ChangeTest> tests_around(const Boundaries& boundaries) {
    std::vector<Rows> windows;
    for (std::size_t j = 0; j + 2 < boundaries.size(); ++j) {
      windows.emplace_back(boundaries[j], boundaries[is_plain(boundaries[j + 1]) ? j : j + 2]);
    }
    return tests_of(windows);
  }

 private:
  using Rows = std::pair<int, int>;  // the first, and one past the last

  // Never drop two neighbours at once: dropping one lengthens the other's segment, which may then
  // pass the test.
  bool drop_weakest(Boundaries& boundaries) {
    const std::vector<ChangeTest> tests = tests_around(boundaries);
    std::vector<std::size_t> failed;
    for (std::size_t j = 0; j < tests.size(); ++j) {
      if (is_plain(boundaries[j + 1])) continue;
      if (tests[j].p_value > level({boundaries[j], boundaries[j + 2]})) failed.push_back(j);
    }
    std::ranges::stable_sort(failed, {}, [&](std::size_t j) { return tests[j].statistic; });
    // Only the weaker half, so that the segments around a faint change grow before it is judged.
    failed.resize((failed.size() + 1) / 2);
    constexpr int kDropped = -1;
    for (const std::size_t j : failed) {
      if (boundaries[j] != kDropped && boundaries[j + 2] != kDropped) boundaries[j + 1] = kDropped;
    }
    return std::erase(boundaries, kDropped) > 0;
  }

  [[nodiscard]] ChangeTest test_rows(Rows rows) const {
    const auto [first, end] = rows;
    if (end - first < 2 * options_.min_distance) return {};
    // The largest of many chi-squared variables exceeds this more often than the level allows.
    const double hopeless = -2 * std::log(level(rows));
    ChangeTest test =
        test_for_change(features_.middleRows(first, end - first),
                        {derive_seed(analysis_.seed, first), hopeless, analysis_.coarse_level()});
    test.kappa += first;
    if (test.p_value <= level(rows) && trends_.is_drift(test, first, end)) test.p_value = 1;
    return test;
  }

  std::vector<ChangeTest> tests_of(const std::vector<Rows>& windows) {
    std::vector<ChangeTest> results(windows.size());
    analysis_.parallel_for(static_cast<int>(windows.size()), [&](int i) {
      const auto known = std::as_const(tests_).find(windows[i]);
      results[i] = known != tests_.end() ? known->second : test_rows(windows[i]);
    });
    for (std::size_t i = 0; i < windows.size(); ++i) tests_.emplace(windows[i], results[i]);
    return results;
  }

  // The p-value that a test of these rows must reach.
  // The significance is shared among the lengths of window, and among the places for each.
  [[nodiscard]] double level(Rows rows) const {
    const double places = static_cast<double>(features_.rows()) / (rows.second - rows.first);
    return options_.significance / (2 * places * (1 + std::log2(places)));
  }

  // The blocks, and the windows of a fixed dyadic grid that lie within one; the shortest first.
  [[nodiscard]] std::vector<Rows> windows_within(const Boundaries& boundaries) const {
    std::vector<Rows> windows;
    for (std::size_t j = 0; j + 1 < boundaries.size(); ++j) {
      const int first = boundaries[j];
      const int last = boundaries[j + 1];
      windows.emplace_back(first, last);
      for (int half = std::max(options_.min_distance, 25); 2 * half < last - first; half *= 2) {
        for (int start = (first + half - 1) / half * half; start + 2 * half <= last;
             start += half) {
          windows.emplace_back(start, start + 2 * half);
        }
      }
    }
    std::ranges::stable_sort(windows, {}, [](Rows rows) { return rows.second - rows.first; });
    return windows;
  }

  // The row of the clearest shift; 0 when there is no room for one, or nothing varies.
  [[nodiscard]] int clearest_shift(Rows rows) const {
    const int count = rows.second - rows.first;
    if (count < 2 * options_.min_distance) return 0;
    const int kappa =
        clearest(scan_shifts(without_spikes_.middleRows(rows.first, count), options_.min_distance))
            ->kappa;
    return kappa > 0 ? rows.first + kappa : 0;
  }

  const Eigen::MatrixXd& features_;
  const Trends& trends_;
  const AnalysisOptions& analysis_;
  const SegmentationOptions& options_;
  Eigen::MatrixXd without_spikes_;
  std::set<int> plain_;
  std::map<Rows, ChangeTest> tests_;
};

Boundaries even_boundaries(int rows, int segments) {
  Boundaries boundaries;
  for (std::int64_t j = 0; j <= segments + 1; ++j) {
    boundaries.push_back(static_cast<int>(rows * j / (segments + 1)));
  }
  return boundaries;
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

// Checks the options, and replaces each 0 by its default.
SegmentationOptions with_defaults(SegmentationOptions options, int rows) {
  const auto& partition = options.partition;
  const auto& thresholds = options.entropy_thresholds;
  require(options.segments >= 0 && options.segments <= rows / 2,
          "segments must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.min_distance >= 0 && options.min_distance <= rows / 2,
          "min_distance must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.warm_up_iterations >= 2 && options.warm_up_iterations <= kMostWarmUpIterations,
          "warm_up_iterations must be between 2 and " + std::to_string(kMostWarmUpIterations));
  require(std::ranges::all_of(thresholds, [](double h) { return h > 0 && h <= 1; }),
          "entropy thresholds must be above 0 and at most 1");
  require(options.significance > 0 && options.significance <= 1,
          "significance must be above 0 and at most 1");
  require(partition.empty() || (partition.front() > 0 && partition.back() < rows &&
                                std::adjacent_find(partition.begin(), partition.end(),
                                                   std::greater_equal()) == partition.end()),
          "the partition must rise, from at least 1 to at most " + std::to_string(rows - 1));

  if (options.min_distance == 0)
    options.min_distance = partition.empty() ? usual_distance(rows, options.segments) : 1;
  // The paper asks that a block hold the minimum distance twice.
  const int most_segments = std::max(rows / (2 * options.min_distance) - 1, 1);
  if (options.segments == 0) options.segments = std::min(std::max(10, rows / 50), most_segments);
  require(!partition.empty() || options.segments <= most_segments,
          "with this min_distance, segments must be at most " + std::to_string(most_segments));
  return options;
}

int most_draws_among(const Boundaries& boundaries) {
  return std::clamp(50'000 / static_cast<int>(boundaries.size()), 100, 2500);
}

// Whether the posterior has more than a trace of its mass at `kappa` or later.
bool reaches(const ChangeAnalysis& change, int kappa) {
  const auto& probability = change.change_probability;
  const auto skipped =
      std::clamp<std::ptrdiff_t>(kappa - change.first_row, 0, std::ssize(probability));
  return std::reduce(probability.begin() + skipped, probability.end()) > 1e-3;
}

// The stages of the search for several changes.
struct ChangeSearch {
  const Eigen::MatrixXd& features;
  const AnalysisOptions& analysis;
  const SegmentationOptions& options;

  [[nodiscard]] GibbsResult short_chain(const Segment& segment, int iterations) const {
    const Eigen::MatrixXd table =
        with_neutral_gaps(features.middleRows(segment.first_row, segment.rows));
    GibbsOptions gibbs = gibbs_options(table, analysis, iterations);
    gibbs.seed = derive_seed(derive_seed(analysis.seed, segment.first_row), segment.rows);
    gibbs.kappa_log_prior = segment.kappa_log_prior;
    gibbs.start_kappa = segment.start_kappa;
    gibbs.thinning = 1;
    return sample_changepoint(table, gibbs);
  }

  [[nodiscard]] Boundaries warm_up(const Boundaries& boundaries, int iterations,
                                   double threshold) const {
    std::vector<std::vector<double>> posteriors(boundaries.size() - 2);
    analysis.parallel_for(static_cast<int>(posteriors.size()), [&](int j) {
      const Segment segment{boundaries[j], boundaries[j + 2] - boundaries[j]};
      posteriors[j] = shares_of_draws(short_chain(segment, iterations));
    });
    Boundaries next{0};
    for (std::size_t j = 0; j < posteriors.size(); ++j) {
      const int earliest = std::max(next.back() + options.min_distance, boundaries[j] + 1);
      const int latest = boundaries[j + 2] - options.min_distance;
      if (earliest > latest || normalised_entropy(posteriors[j]) >= threshold) continue;
      const std::span allowed(&posteriors[j][earliest - boundaries[j]], latest - earliest + 1);
      const int mode = posterior_mode(allowed);
      if (allowed[mode] > 0) next.push_back(earliest + mode);
    }
    next.push_back(boundaries.back());
    return next;
  }

  // Where change j is fitted, with a prior that keeps it the minimum distance from `previous` and
  // from the next boundary. It has no rows if that leaves no room. `test` is that of its two
  // blocks.
  [[nodiscard]] Segment segment_around(const Boundaries& boundaries, int j, int previous,
                                       const ChangeTest& test) const {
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

  // Moves each change to its posterior mode, where the final fit will find it. Odd and even changes
  // take turns, so that a change's neighbours stay fixed while it moves.
  void move_to_modes(Boundaries& boundaries, Pruner& pruner) const {
    const int changes = static_cast<int>(boundaries.size()) - 2;
    for (const int first : {1, 2}) {
      const std::vector<ChangeTest> tests = pruner.tests_around(boundaries);
      analysis.parallel_for((changes + 2 - first) / 2, [&](int job) {
        const int j = first + 2 * job;
        if (pruner.is_plain(boundaries[j])) return;
        const auto segment = segment_around(boundaries, j, boundaries[j - 1], tests[j - 1]);
        if (segment.rows == 0) return;
        const auto chain = short_chain(segment, 2 * options.warm_up_iterations);
        boundaries[j] = segment.first_row + posterior_mode(chain.change_probability);
      });
    }
  }

  // The given partition, or the one that the warm-ups arrive at.
  [[nodiscard]] Boundaries first_partition() const {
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
        boundaries = warm_up(boundaries, iterations, threshold);
        iterations = options.warm_up_iterations * 5 / 2;
      }
    }
    return boundaries;
  }

  // Adds the plain steps and those that the test finds, and drops the others.
  void prune_partition(const Trends& trends, Boundaries& boundaries) const {
    constexpr int kMostRounds = 5;  // splitting and dropping can undo each other for ever
    Pruner pruner(features, trends, analysis, options);
    pruner.add_plain_steps(boundaries);
    for (int round = 1;; ++round) {
      pruner.drop_unsupported(boundaries);
      move_to_modes(boundaries, pruner);
      if (round == kMostRounds || !pruner.split_gaps(boundaries)) return;
    }
  }

  // Change j, at least the minimum distance after `previous`. Its mode is 0 if there is no room.
  [[nodiscard]] ChangeAnalysis fit_change(const Boundaries& boundaries, int j, int previous,
                                          AnalysisOptions own) const {
    const int first = boundaries[j - 1];
    ChangeTest test = test_for_change(features.middleRows(first, boundaries[j + 1] - first),
                                      {derive_seed(own.seed, first), 0, own.coarse_level()});
    test.kappa += first;
    const Segment segment = segment_around(boundaries, j, previous, test);
    if (segment.rows == 0) return {};
    own.seed = derive_seed(own.seed, boundaries[j]);
    ChangeAnalysis change = fit_segment(features, segment, own, most_draws_among(boundaries));
    change.test = test;
    return change;
  }

  // The changes at the boundaries. Without trends, none is a plain step.
  [[nodiscard]] std::vector<ChangeAnalysis> fit_steps(const Boundaries& boundaries,
                                                      const Trends* trends) const {
    std::map<int, SharedMovement> plain;
    if (trends != nullptr) {
      for (const SharedMovement& step : trends->plain_steps()) plain[step.first] = step;
    }
    // With few changes, the chains of each run in parallel. With many, the changes do.
    const int count = static_cast<int>(boundaries.size()) - 2;
    AnalysisOptions each = analysis;
    ParallelFor over_changes = one_by_one;
    if (count > 2 * analysis.chains) std::swap(over_changes, each.parallel_for);
    std::vector<ChangeAnalysis> fits(count);
    over_changes(count, [&](int j) {
      const auto step = std::as_const(plain).find(boundaries[j + 1]);
      const Segment between{boundaries[j], boundaries[j + 2] - boundaries[j]};
      fits[j] = step == plain.end() ? fit_change(boundaries, j + 1, boundaries[j], each)
                                    : fit_plain_step(*trends, step->second, between, each,
                                                     most_draws_among(boundaries));
    });

    std::vector<ChangeAnalysis> changes;
    for (int j = 0; j < count; ++j) {
      const int previous = changes.empty() ? 0 : changes.back().mode;
      if (fits[j].mode < previous + options.min_distance && !plain.contains(boundaries[j + 1])) {
        if (!reaches(fits[j], previous + options.min_distance)) continue;  // the same change again
        fits[j] = fit_change(boundaries, j + 1, previous, analysis);
      }
      if (fits[j].mode > previous) changes.push_back(std::move(fits[j]));
    }
    return changes;
  }
};

}  // namespace

std::vector<ChangeAnalysis> analyse_changes(const Eigen::MatrixXd& features,
                                            const AnalysisOptions& analysis,
                                            const SegmentationOptions& options) {
  check_analysis(features, analysis);
  require(analysis.kappa_prior.mode == 0,
          "several changes take no single prior on kappa: give their partition instead");
  const SegmentationOptions settings = with_defaults(options, static_cast<int>(features.rows()));
  const ChangeSearch search{features, analysis, settings};
  Boundaries boundaries = search.first_partition();
  if (!pruned_by_test(settings)) return search.fit_steps(boundaries, nullptr);

  Trends trends(features, {settings.min_distance, settings.significance, analysis.scene_votes},
                analysis.clock, analysis.parallel_for);
  search.prune_partition(trends, boundaries);
  const std::vector steps(boundaries.begin() + 1, boundaries.end() - 1);
  trends.settle_on(steps);
  auto changes = search.fit_steps(boundaries, &trends);
  for (ChangeAnalysis& change : changes) change.on_drift = trends.drifts_at(change.mode);
  for (const SharedMovement& drift : trends.drifts()) {
    // A drift that begins at a step is reported with that step.
    const auto step = std::ranges::upper_bound(steps, drift.first - settings.min_distance);
    if (step == steps.end() || *step >= drift.first + settings.min_distance)
      changes.push_back(fit_drift(features, drift, analysis, most_draws_among(boundaries)));
  }
  std::ranges::stable_sort(changes, {}, &ChangeAnalysis::mode);
  return changes;
}

}  // namespace topowatch
