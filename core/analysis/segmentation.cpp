#include "core/analysis/segmentation.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <string>

#include "core/analysis/pruning.hpp"
#include "core/analysis/segment_fit.hpp"
#include "core/bclr/posterior.hpp"
#include "core/bclr/random.hpp"

namespace topowatch {
namespace {

void require(bool condition, const std::string& complaint) {
  if (!condition) throw std::invalid_argument(complaint);
}

// Checks the options, and fills in those left to us.
SegmentationOptions settled(SegmentationOptions options, int rows) {
  const auto& partition = options.partition;
  const auto& thresholds = options.entropy_thresholds;
  require(options.segments >= 0 && options.segments <= rows / 2,
          "segments must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.min_distance >= 0 && options.min_distance <= rows / 2,
          "min_distance must be between 1 and " + std::to_string(rows / 2) + ", half of the rows");
  require(options.warm_up_iterations >= 2, "warm_up_iterations must be at least 2");
  require(
      std::all_of(thresholds.begin(), thresholds.end(), [](double h) { return h > 0 && h <= 1; }),
      "entropy thresholds must be above 0 and at most 1");
  require(options.significance > 0 && options.significance <= 1,
          "significance must be above 0 and at most 1");
  require(partition.empty() || (partition.front() > 0 && partition.back() < rows &&
                                std::adjacent_find(partition.begin(), partition.end(),
                                                   std::greater_equal()) == partition.end()),
          "the partition must rise, from at least 1 to at most " + std::to_string(rows - 1));

  if (options.min_distance == 0) {
    const int room = rows / (2 * std::max(options.segments, 2) + 2);
    options.min_distance = partition.empty() ? std::clamp(room, 1, 10) : 1;
  }
  // The paper asks that a block hold the minimum distance twice.
  const int most_segments = std::max(rows / (2 * options.min_distance) - 1, 1);
  if (options.segments == 0) options.segments = std::min(std::max(10, rows / 50), most_segments);
  require(!partition.empty() || options.segments <= most_segments,
          "with this min_distance, segments must be at most " + std::to_string(most_segments));
  return options;
}

Boundaries even_boundaries(int rows, int segments) {
  Boundaries boundaries;
  for (std::int64_t j = 0; j <= segments + 1; ++j) {
    boundaries.push_back(static_cast<int>(rows * j / (segments + 1)));
  }
  return boundaries;
}

class Segmenter {
 public:
  Segmenter(const Eigen::MatrixXd& features, const AnalysisOptions& analysis,
            const SegmentationOptions& options)
      : features_(features),
        analysis_(analysis),
        rows_(static_cast<int>(features.rows())),
        options_(settled(options, rows_)) {}

  [[nodiscard]] Boundaries partition() const {
    if (!options_.partition.empty()) {
      Boundaries given{0};
      given.insert(given.end(), options_.partition.begin(), options_.partition.end());
      given.push_back(rows_);
      return given;
    }
    Boundaries boundaries = even_boundaries(rows_, options_.segments);
    if (analysis_.method == Method::paper || !pruned()) {
      for (const double threshold : options_.entropy_thresholds) {
        boundaries = warm_up(boundaries, threshold);
      }
    }
    if (!pruned()) return boundaries;
    return keep_supported(
        features_, boundaries,
        {options_.min_distance, options_.significance, analysis_.seed, analysis_.parallel_for});
  }

  [[nodiscard]] std::vector<ChangeAnalysis> fit_all(const Boundaries& boundaries) const {
    // A few changes share the threads among their chains, and many among themselves.
    const int count = static_cast<int>(boundaries.size()) - 2;
    const bool few = count < analysis_.chains;
    const ParallelFor serial = one_by_one;
    std::vector<ChangeAnalysis> fits(count);
    (few ? serial : analysis_.parallel_for)(count, [&](int j) {
      fits[j] = fit(boundaries, j + 1, boundaries[j], few ? analysis_.parallel_for : serial);
    });

    std::vector<ChangeAnalysis> changes;
    for (int j = 0; j < count; ++j) {
      const int previous = changes.empty() ? 0 : changes.back().mode;
      if (fits[j].mode < previous + options_.min_distance) {
        fits[j] = fit(boundaries, j + 1, previous, analysis_.parallel_for);
      }
      if (fits[j].mode > 0) changes.push_back(std::move(fits[j]));
    }
    return changes;
  }

 private:
  [[nodiscard]] bool pruned() const {
    return options_.significance < 1 && options_.partition.empty();
  }

  [[nodiscard]] Boundaries warm_up(const Boundaries& boundaries, double threshold) const {
    std::vector<std::vector<double>> posteriors(boundaries.size() - 2);
    analysis_.parallel_for(static_cast<int>(posteriors.size()), [&](int j) {
      GibbsOptions gibbs = gibbs_options(analysis_, options_.warm_up_iterations, features_.cols());
      gibbs.seed = derive_seed(derive_seed(analysis_.seed, boundaries[j]), boundaries[j + 2]);
      const auto segment = features_.middleRows(boundaries[j], boundaries[j + 2] - boundaries[j]);
      posteriors[j] = sample_changepoint(segment, gibbs).change_probability;
    });
    Boundaries next{0};
    for (std::size_t j = 0; j < posteriors.size(); ++j) {
      const int earliest = std::max(next.back() + options_.min_distance, boundaries[j] + 1);
      const int latest = boundaries[j + 2] - options_.min_distance;
      if (earliest > latest || normalised_entropy(posteriors[j]) >= threshold) continue;
      const auto allowed =
          std::span(posteriors[j]).subspan(earliest - boundaries[j], latest - earliest + 1);
      next.push_back(earliest + posterior_mode(allowed));
    }
    next.push_back(rows_);
    return next;
  }

  // Change j, at least the minimum distance after `previous`. Its mode is 0 if there is no room.
  [[nodiscard]] ChangeAnalysis fit(const Boundaries& boundaries, int j, int previous,
                                   const ParallelFor& parallel_for) const {
    const int kappa = boundaries[j];
    int first = boundaries[j - 1];
    int last = boundaries[j + 1];
    const ChangeTest test = test_for_change(features_.middleRows(first, last - first),
                                            derive_seed(analysis_.seed, first));
    int earliest = previous + options_.min_distance;
    int latest = last - options_.min_distance;
    if (pruned()) {
      // A shift is uncertain by about rows / statistic. Rows far beyond that only cost time.
      const double reach = std::max(250.0, 50.0 * (last - first) / std::max(test.statistic, 1.0));
      first = static_cast<int>(std::max<double>(first, kappa - reach));
      last = static_cast<int>(std::min<double>(last, kappa + reach));
    }
    earliest = std::max(earliest, first + 1);
    latest = std::min(latest, last - 1);
    if (earliest > latest) return {};

    const KappaPrior prior{options_.partition.empty() ? 0 : kappa - first, options_.nu};
    Segment segment{first, last - first, kappa_log_prior(prior, last - first),
                    std::clamp(kappa, earliest, latest) - first};
    for (int k = first; k < last; ++k) {
      if (k < earliest || k > latest) segment.kappa_log_prior[k - first] = -INFINITY;
    }
    AnalysisOptions own = analysis_;
    own.seed = derive_seed(analysis_.seed, kappa);
    own.parallel_for = parallel_for;
    const int most_draws = std::clamp(50'000 / static_cast<int>(boundaries.size()), 100, 2500);
    ChangeAnalysis change = fit_segment(features_, segment, own, most_draws);
    change.test = test;
    change.test.kappa += boundaries[j - 1];
    return change;
  }

  const Eigen::MatrixXd& features_;
  const AnalysisOptions& analysis_;
  const int rows_;
  const SegmentationOptions options_;
};

}  // namespace

std::vector<ChangeAnalysis> analyse_changes(const Eigen::MatrixXd& features,
                                            const AnalysisOptions& analysis,
                                            const SegmentationOptions& options) {
  check_analysis(features, analysis);
  require(analysis.kappa_prior.mode == 0,
          "several changes take no single prior on kappa: give their partition instead");
  const Segmenter segmenter(features, analysis, options);
  return segmenter.fit_all(segmenter.partition());
}

}  // namespace topowatch
