#include "core/bclr/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "core/bclr/chain.hpp"

namespace topowatch {
namespace {

void require(bool condition, const char* complaint) {
  if (!condition) throw std::invalid_argument(complaint);
}

void check(const Eigen::MatrixXd& features, const GibbsOptions& options) {
  require(features.rows() >= 2, "a change needs at least 2 rows");
  require(features.cols() >= 1, "a change needs at least 1 feature");
  require(options.burn_in >= 0, "burn_in must be at least 0");
  require(options.kept_sweeps >= 1, "kept_sweeps must be at least 1");
  require(options.thinning >= 0, "thinning must be at least 0");
  require(options.start_kappa >= 0 && options.start_kappa < features.rows(),
          "start_kappa must be at least 0 and below the number of rows");
  const auto& start = options.start_beta;
  require(start.empty() || std::ssize(start) == features.cols(),
          "start_beta must have one entry per feature");
  require(std::all_of(start.begin(), start.end(), [](double b) { return std::abs(b) < 1e9; }),
          "start_beta must be between -1e9 and 1e9");

  const auto& prior = options.kappa_log_prior;
  if (prior.empty()) return;
  require(std::ssize(prior) == features.rows(), "kappa_log_prior must have one entry per row");
  require(std::all_of(prior.begin() + 1, prior.end(),
                      [](double p) { return p < std::numeric_limits<double>::infinity(); }),
          "kappa_log_prior must hold no NaN and no +infinity");
  require(std::any_of(prior.begin() + 1, prior.end(), [](double p) { return std::isfinite(p); }),
          "kappa_log_prior must allow some change after the first row");
}

// An intercept alone explains kappa's labels with probability B(kappa, rows - kappa), most at the
// ends. Dividing by that leaves what the features add.
std::vector<double> kappa_log_weights(const GibbsOptions& options, Eigen::Index rows) {
  std::vector<double> weights = options.kappa_log_prior;
  weights.resize(rows, 0.0);
  if (!options.intercept) return weights;
  double log_beta = 0;
  for (Eigen::Index k = 2; k < rows; ++k) {
    log_beta += std::log(static_cast<double>(k - 1) / static_cast<double>(rows - k));
    weights[k] -= log_beta;
  }
  return weights;
}

Chain start_chain(const Design& design, const GibbsOptions& options, Random& random) {
  const Eigen::VectorXd start = options.start_beta.empty()
                                    ? Eigen::VectorXd::Zero(design.predictors().cols())
                                    : design.coordinates_of(options.start_beta);
  Chain chain(design, kappa_log_weights(options, design.predictors().rows()),
              {start.data(), static_cast<std::size_t>(start.size())});
  if (options.start_kappa > 0) {
    // Beta must have grown towards this change before kappa is set free.
    constexpr int kSettlingSweeps = 10;
    for (int i = 0; i < kSettlingSweeps; ++i) chain.draw_coordinates(options.start_kappa, random);
  }
  return chain;
}

// Welford's running mean and sum of squares.
struct RunningMoments {
  explicit RunningMoments(Eigen::Index size) : mean(size, 0.0), squares(size, 0.0) {}
  void add(const Eigen::VectorXd& values) {
    const double share = 1.0 / ++count;
    for (std::size_t j = 0; j < mean.size(); ++j) {
      const double step = values[j] - mean[j];
      mean[j] += step * share;
      squares[j] += step * (values[j] - mean[j]);
    }
  }
  int count = 0;
  std::vector<double> mean, squares;
};

std::vector<double> signal_to_noise(const RunningMoments& beta,
                                    const Eigen::MatrixXd& standardised) {
  std::vector<double> snr(beta.mean.size(), 0.0);
  for (std::size_t j = 0; j < snr.size(); ++j) {
    if (beta.squares[j] == 0 || standardised.col(j).isZero()) continue;
    snr[j] = beta.mean[j] * beta.mean[j] * (beta.count - 1) / beta.squares[j];
  }
  return snr;
}

}  // namespace

Eigen::MatrixXd standardise(const Eigen::MatrixXd& features) {
  if (!features.allFinite()) throw std::invalid_argument("every feature must be a finite number");
  Eigen::MatrixXd result = features;
  if (result.rows() == 0) return result;
  for (auto column : result.colwise()) {
    // Scaled first, so that no square overflows or vanishes.
    if (const double largest = column.cwiseAbs().maxCoeff(); largest > 0) column /= largest;
    column.array() -= double{column[0]};
    column.array() -= column.mean();
    const double deviation = std::sqrt(column.squaredNorm() / static_cast<double>(column.size()));
    column *= deviation > 1e-14 ? 1 / deviation : 0;
  }
  return result;
}

GibbsResult sample_changepoint(const Eigen::MatrixXd& features, const GibbsOptions& options) {
  check(features, options);
  const Eigen::MatrixXd standardised = standardise(features);
  const Design design(standardised, options);
  Random random(options.seed);
  Chain chain = start_chain(design, options, random);
  const auto advance = [&] {
    const int drawn = chain.draw_kappa(random);
    const int kappa = options.intercept ? chain.jump(drawn, random) : drawn;
    chain.draw_coordinates(kappa, random);
    return kappa;
  };
  for (int sweep = 0; sweep < options.burn_in; ++sweep) advance();

  GibbsResult result;
  result.change_probability.assign(features.rows(), 0.0);
  const int draws = options.thinning > 0 ? (options.kept_sweeps - 1) / options.thinning + 1 : 0;
  result.beta_draws.resize(draws, features.cols());
  RunningMoments moments(features.cols());
  Eigen::VectorXd beta;
  for (int sweep = 0; sweep < options.kept_sweeps; ++sweep) {
    const int kappa = advance();
    chain.add_kappa_probability(result.change_probability);
    design.to_beta(chain.coordinates(), random, beta);
    moments.add(beta);
    if (draws > 0 && sweep % options.thinning == 0) {
      result.beta_draws.row(sweep / options.thinning) = beta;
      result.kappa_draws.push_back(kappa);
      result.intercept_draws.push_back(
          options.intercept ? kInterceptDeviation * chain.coordinates().back() : 0);
    }
  }
  for (double& sum : result.change_probability) sum /= options.kept_sweeps;
  result.beta_mean = moments.mean;
  result.snr = signal_to_noise(moments, standardised);
  result.last_beta.assign(beta.begin(), beta.end());
  return result;
}

}  // namespace topowatch
