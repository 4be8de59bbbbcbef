#include "analyze/method/segment_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/bclr/random.hpp"
#include "core/quantile.hpp"
#include "core/require.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {
namespace {

// The adaptive method's prior. Each feature gets a share of the variance that grows with its own
// clearest shift, since dozens of idle features with wide priors could fit any kappa in a short
// series. The squares of two columns get at least the share of their product: when the columns
// become correlated, the log odds need all three, though only the product's mean shifts.
std::vector<double> variance_shares(const Eigen::MatrixXd& table,
                                    const std::vector<ProductColumns>& products) {
  const int margin = std::min(3, static_cast<int>(table.rows()) / 2);
  std::vector<double> shares;
  for (const Shift& shift : scan_shifts(standardise(table), margin))
    shares.push_back(1 + shift.statistic * shift.statistic);
  const double total = std::reduce(shares.begin(), shares.end());
  for (double& share : shares) share /= total;
  for (const auto& [product, first_square, second_square] : products) {
    for (const int square : {first_square, second_square})
      shares[square] = std::max(shares[square], shares[product]);
  }
  return shares;
}

// Fills in the means of the first `before` and the last `after` values, and how clearly they
// differ.
void describe_means(const Eigen::Ref<const Eigen::VectorXd>& values, Eigen::Index before,
                    Eigen::Index after, Coefficient& coefficient) {
  const double whole = mean_of_present(values, 0);
  coefficient.mean_before = mean_of_present(values.head(before), whole);
  coefficient.mean_after = mean_of_present(values.tail(after), whole);
  Eigen::VectorXd residuals(before + after);
  residuals << values.head(before).array() - coefficient.mean_before,
      values.tail(after).array() - coefficient.mean_after;
  const Eigen::Index lags = residuals.size() - 1;
  const auto count_of = [](const auto& part) { return (!part.array().isNaN()).count() + 1e-9; };
  const double variance = mean_of_present(residuals.array().square().matrix(), 0) + 1e-300;
  const double memory = std::clamp(
      mean_of_present(residuals.head(lags).cwiseProduct(residuals.tail(lags)), 0) / variance, 0.0,
      0.99);
  const double shift = coefficient.mean_after - coefficient.mean_before;
  if (std::abs(shift) <= 1e-12 * std::abs(whole)) return;
  coefficient.shift_statistic =
      shift * shift / variance * (1 - memory) / (1 + memory) /
      (1 / count_of(values.head(before)) + 1 / count_of(values.tail(after)));
}

// Reorders the draws.
Estimate estimate_of(Eigen::VectorXd& draws) {
  const Eigen::Index tail = draws.size() / 40;
  return {.mean = draws.mean(),
          .lower = value_at_rank(draws, tail),
          .upper = value_at_rank(draws, draws.size() - 1 - tail)};
}

void describe_kappa(const std::vector<GibbsResult>& chains, ChangeAnalysis& change) {
  auto& probability = change.change_probability;
  probability.assign(chains[0].change_probability.size(), 0.0);
  std::vector<std::vector<double>> traces;
  for (const GibbsResult& chain : chains) {
    for (std::size_t k = 0; k < probability.size(); ++k) {
      probability[k] += chain.change_probability[k] / static_cast<double>(chains.size());
    }
    traces.emplace_back(chain.kappa_draws.begin(), chain.kappa_draws.end());
    for (int& kappa : change.kappa_traces.emplace_back(chain.kappa_draws))
      kappa += change.first_row;
  }
  change.convergence = assess_convergence(traces);
  const int mode = posterior_mode(probability);
  change.mode = change.first_row + mode;
  change.probability = probability[mode];
  const auto [lower, upper] = credible_interval(probability);
  change.interval = {change.first_row + lower, change.first_row + upper};
  change.highest_mass_set = highest_mass_set(probability);
  for (int& kappa : change.highest_mass_set) kappa += change.first_row;
  change.entropy = normalised_entropy(probability);
}

Coefficient describe_coefficient(Eigen::VectorXd draws, bool constant) {
  Coefficient coefficient{.beta = estimate_of(draws)};
  const auto count = static_cast<double>(draws.size());
  const double mean = coefficient.beta.mean;
  const double variance = (draws.array() - mean).square().sum() / (count - 1);
  coefficient.deviation = std::sqrt(variance);
  // A constant feature's draws are the prior's, and say nothing about this change.
  coefficient.snr = constant ? 0 : mean * mean / variance;
  coefficient.probability_positive =
      constant ? 0.5 : static_cast<double>((draws.array() > 0).count()) / count;
  return coefficient;
}

// Each row's log odds. Only 1,000 of the draws are used, since every row needs its own quantiles.
std::vector<Estimate> fitted_values(const Eigen::MatrixXd& standard, const Eigen::MatrixXd& betas,
                                    const Eigen::VectorXd& intercepts) {
  const Eigen::Index count = std::min<Eigen::Index>(betas.rows(), 1000);
  Eigen::MatrixXd some_betas(count, betas.cols());
  Eigen::VectorXd some_intercepts(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    some_betas.row(i) = betas.row(i * betas.rows() / count);
    some_intercepts[i] = intercepts[i * betas.rows() / count];
  }
  std::vector<Estimate> fitted;
  Eigen::VectorXd draws;
  for (Eigen::Index i = 0; i < standard.rows(); ++i) {
    draws = some_intercepts;
    for (Eigen::Index j = 0; j < standard.cols(); ++j) draws += standard(i, j) * some_betas.col(j);
    fitted.push_back(estimate_of(draws));
  }
  return fitted;
}

void describe_beta(const Eigen::MatrixXd& table, const std::vector<GibbsResult>& chains,
                   ChangeAnalysis& change) {
  const Eigen::Index each = chains[0].beta_draws.rows();
  change.beta_draws.resize(each * std::ssize(chains), table.cols());
  Eigen::VectorXd intercepts(change.beta_draws.rows());
  for (Eigen::Index c = 0; c < std::ssize(chains); ++c) {
    change.beta_draws.middleRows(c * each, each) = chains[c].beta_draws;
    std::copy_n(chains[c].intercept_draws.begin(), each, &intercepts[c * each]);
  }
  const Eigen::MatrixXd standard = standardise(with_neutral_gaps(table));
  const int before = change.mode - change.first_row;
  const auto after = table.rows() - before;
  for (Eigen::Index j = 0; j < table.cols(); ++j) {
    auto coefficient = describe_coefficient(change.beta_draws.col(j), standard.col(j).isZero());
    describe_means(table.col(j), before, after, coefficient);
    change.coefficients.push_back(coefficient);
  }
  change.fitted = fitted_values(standard, change.beta_draws, intercepts);
}

// `table` holds the segment's rows alone.
ChangeAnalysis fit_table(const Eigen::MatrixXd& table, const Segment& segment,
                         const AnalysisOptions& options, int most_draws) {
  const Eigen::MatrixXd filled = with_neutral_gaps(table);
  GibbsOptions shared = gibbs_options(filled, options, options.iterations);
  shared.kappa_log_prior = segment.kappa_log_prior;
  for (const int row : options.likely_rows) {
    if (row <= segment.first_row || row >= segment.first_row + segment.rows) continue;
    shared.kappa_log_prior.resize(segment.rows);
    shared.kappa_log_prior[row - segment.first_row] += std::log(segment.rows);
  }
  shared.thinning = (shared.kept_sweeps - 1) / most_draws + 1;
  std::vector<GibbsResult> chains(options.chains);
  options.parallel_for(options.chains, [&](int chain) {
    GibbsOptions own = shared;
    own.seed = derive_seed(options.seed, chain);
    // The other chains start at random, so that R-hat reveals a second mode.
    own.start_kappa = chain == 0 ? segment.start_kappa : 0;
    chains[chain] = sample_changepoint(filled, own);
  });
  ChangeAnalysis change{.first_row = segment.first_row, .thinning = shared.thinning};
  describe_kappa(chains, change);
  describe_beta(table, chains, change);
  return change;
}

}  // namespace

double mean_of_present(const Eigen::Ref<const Eigen::VectorXd>& values, double otherwise) {
  const auto missing = values.array().isNaN();
  const auto count = static_cast<double>(values.size() - missing.count());
  return count > 0 ? missing.select(0, values.array() / count).sum() : otherwise;
}

Eigen::MatrixXd with_neutral_gaps(Eigen::MatrixXd table) {
  for (auto column : table.colwise()) {
    if (column.hasNaN()) column = column.array().isNaN().select(mean_of_present(column, 0), column);
  }
  return table;
}

int usual_distance(int rows, int segments) {
  return std::clamp(rows / (2 * std::max(segments, 2) + 2), 1, 10);
}

void check_analysis(const Eigen::MatrixXd& features, const AnalysisOptions& options) {
  require(features.rows() >= 2, "a change needs at least 2 rows");
  require(features.cols() >= 1, "a change needs at least 1 feature");
  require(options.iterations >= kLeastIterations && options.iterations <= kMostIterations,
          "iterations must be between " + std::to_string(kLeastIterations) + " and " +
              std::to_string(kMostIterations));
  require(options.chains >= 1 && options.chains <= kMostChains,
          "chains must be between 1 and " + std::to_string(kMostChains));
  // Check the prior here: a search that finds nothing never runs the sampler, which would check it.
  sample_changepoint(with_neutral_gaps(features.topRows(2)),
                     {.burn_in = 0, .kept_sweeps = 1, .beta_prior = options.beta_prior});
}

GibbsOptions gibbs_options(const Eigen::MatrixXd& table, const AnalysisOptions& options,
                           int iterations) {
  GibbsOptions gibbs{.burn_in = iterations / 2,
                     .kept_sweeps = iterations - iterations / 2,
                     .seed = options.seed,
                     .beta_prior = options.beta_prior};
  if (options.method == Method::adaptive) {
    gibbs.intercept = true;
    gibbs.variance_share = variance_shares(table, options.products);
  }
  return gibbs;
}

ChangeAnalysis fit_segment(const Eigen::MatrixXd& features, const Segment& segment,
                           const AnalysisOptions& options, int most_draws) {
  return fit_table(features.middleRows(segment.first_row, segment.rows), segment, options,
                   most_draws);
}

// BCLR leans towards the middle of its rows, so the step is kept near there.
ChangeAnalysis fit_plain_step(const Trends& trends, const SharedMovement& step,
                              const Segment& between, const AnalysisOptions& options,
                              int most_draws) {
  const int before = step.first - between.first_row, after = between.rows - before;
  // A step is uncertain by about rows / statistic. Rows far beyond that only cost time.
  const double enough = std::max(100.0, 50.0 * between.rows / step.statistic);
  const int reach = static_cast<int>(std::min(enough, 1.5 * std::min(before, after)));
  const int first = step.first - std::min(before, reach), end = step.first + std::min(after, reach);
  ChangeAnalysis change =
      fit_table(trends.detrended(step.first, first, end),
                {first, end - first, {}, step.first - first}, options, most_draws);
  change.test = test_of(step);
  return change;
}

// BCLR ranks the features that tell the drift's later rows from its earlier ones.
ChangeAnalysis fit_drift(const Eigen::MatrixXd& features, const SharedMovement& drift,
                         const AnalysisOptions& options, int most_draws) {
  const int rows = drift.last - drift.first + 1;
  ChangeAnalysis change =
      fit_segment(features, {drift.first, rows, {}, rows / 2}, options, most_draws);
  change.shape = Shape::drift;
  change.test = test_of(drift);
  change.mode = drift.first;
  change.probability = 1.0 / rows;
  change.change_probability.assign(rows, change.probability);
  change.interval = {drift.first, drift.last};
  change.highest_mass_set.resize(rows);
  std::iota(change.highest_mass_set.begin(), change.highest_mass_set.end(), drift.first);
  change.entropy = 1;
  const int tenth = (rows + 9) / 10;
  for (Eigen::Index j = 0; j < features.cols(); ++j) {
    describe_means(features.col(j).segment(drift.first, rows), tenth, tenth,
                   change.coefficients[j]);
  }
  return change;
}

}  // namespace topowatch
