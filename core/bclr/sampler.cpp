#include "core/bclr/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/bclr/design.hpp"
#include "core/bclr/kernels.hpp"
#include "core/bclr/random.hpp"
#include "core/require.hpp"

namespace topowatch {
namespace {

// The state of the Gibbs sampler, and its three steps.
class Chain {
 public:
  // `kappa_log_prior` has one entry per row, of which the first is ignored.
  Chain(const Design& design, std::span<const double> kappa_log_prior,
        std::span<const double> start_coordinates)
      : rows_(design.predictors().rows()),
        coordinates_(start_coordinates.begin(), start_coordinates.end()),
        kappa_log_prior_(kappa_log_prior.begin(), kappa_log_prior.end()),
        omega_(rows_),
        others_(1, rows_),
        offset_(1, rows_),
        log_odds_(1, rows_),
        kappa_weight_(1, rows_) {
    constexpr std::size_t kBlockCoordinates = 39;  // with the response, whole vectors
    const std::size_t count = coordinates_.size();
    const std::size_t most = count > kMostJointCoordinates ? kBlockCoordinates : count;
    for (std::size_t first = 0; first < count; first += most) {
      const std::size_t size = std::min(most, count - first);
      kernels::PaddedMatrix by_row(rows_, size + 1), by_column(size, rows_);
      for (std::size_t i = 0; i < rows_; ++i) {
        for (std::size_t j = 0; j < size; ++j)
          by_row.row(i)[j] = by_column.row(j)[i] = design.predictors()(i, first + j);
      }
      const std::size_t stride = by_row.stride();
      blocks_.push_back({first, std::move(by_row), std::move(by_column), {stride, stride}});
    }
    std::copy_n(design.offset().data(), rows_, offset_.row(0));
    predict();
  }

  // kappa given beta.
  // The logistic denominators do not depend on kappa, which leaves the log odds summed after it.
  int draw_kappa(Random& random) {
    constexpr double kNever = -std::numeric_limits<double>::infinity();
    double* weight = kappa_weight_.row(0);
    weight[0] = kNever;
    std::fill(weight + rows_, weight + kappa_weight_.stride(), kNever);
    double after = 0;
    double largest = kNever;
    for (std::size_t k = rows_ - 1; k > 0; --k) {
      after += log_odds_.row(0)[k];
      weight[k] = after + kappa_log_prior_[k];
      largest = std::max(largest, weight[k]);
    }
    kappa_total_ = kernels::exponentiate(weight, kappa_weight_.stride(), largest);

    double remaining = random.uniform() * kappa_total_;
    std::size_t kappa = 0;
    for (std::size_t k = 1; k < rows_ && remaining > 0; ++k) {
      if (weight[k] > 0) kappa = k;  // rounding must not carry us onto a row that is ruled out
      remaining -= weight[k];
    }
    return static_cast<int>(kappa);
  }

  // Adds the distribution that the last kappa was drawn from, to one sum per row.
  void add_kappa_probability(std::span<double> sums) const {
    const double scale = 1 / kappa_total_;
    const double* weight = kappa_weight_.row(0);
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += scale * weight[k];
  }

  // With an intercept: a Metropolis step that moves both at once, and returns the new kappa. The
  // two are strongly correlated, so drawing them only in turn would mix slowly.
  int jump(int kappa, Random& random) {
    const int rows = static_cast<int>(rows_);
    const int step = static_cast<int>(std::pow(rows, random.uniform()));
    const int proposal = random.uniform() < 0.5 ? kappa - step : kappa + step;
    if (proposal < 1 || proposal >= rows) return kappa;

    const auto odds_of_after = [&](double k) { return (rows - k) / k; };
    const double shift = std::log(odds_of_after(proposal) / odds_of_after(kappa));
    const double from = coordinates_.back();
    const double to = from + shift / kInterceptDeviation;
    const double* log_odds = log_odds_.row(0);
    const double between =
        std::reduce(log_odds + std::min(kappa, proposal), log_odds + std::max(kappa, proposal));
    const double log_ratio = (proposal < kappa ? between : -between) + shift * (rows - proposal) -
                             softplus_gain(shift) + (from * from - to * to) / 2 +
                             kappa_log_prior_[proposal] - kappa_log_prior_[kappa];
    if (log_ratio < -random.exponential()) return kappa;
    coordinates_.back() = to;
    predict();
    return proposal;
  }

  // omega given beta, then beta given omega and kappa.
  void draw_coordinates(int kappa, Random& random) {
    draw_polya_gamma({log_odds_.row(0), rows_}, random, omega_);
    for (Block& block : blocks_) draw_block(block, kappa, random);
  }

  [[nodiscard]] std::span<const double> coordinates() const { return coordinates_; }

 private:
  // Coordinates that are drawn together.
  struct Block {
    std::size_t first = 0;
    // The block's predictors, then a column for the working response, so that one Gram matrix holds
    // both sides of the normal equations.
    kernels::PaddedMatrix by_row, by_column, system;
  };

  void draw_block(Block& block, int kappa, Random& random) {
    const std::span own(&coordinates_[block.first], block.by_column.rows());
    const double* others = offset_.row(0);
    if (blocks_.size() > 1) {
      for (double& coordinate : own) coordinate = -coordinate;
      kernels::combine_rows(block.by_column, own.data(), log_odds_.row(0), others_.row(0));
      others = others_.row(0);
    }
    for (std::size_t i = 0; i < rows_; ++i) {
      const double label = static_cast<int>(i) < kappa ? -0.5 : 0.5;
      block.by_row.row(i)[own.size()] = label / omega_[i] - others[i];
    }
    kernels::weighted_gram(block.by_row, omega_.data(), block.system);
    for (std::size_t j = 0; j < own.size(); ++j) {
      block.system.row(j)[j] += 1;
      own[j] = random.normal();
    }
    kernels::draw_gaussian(block.system, own.size(), own.data());
    kernels::combine_rows(block.by_column, own.data(), others, log_odds_.row(0));
  }

  void predict() {
    for (const Block& block : blocks_) {
      kernels::combine_rows(block.by_column, &coordinates_[block.first],
                            (block.first == 0 ? offset_ : log_odds_).row(0), log_odds_.row(0));
    }
  }

  // What adding `shift` to every row's log odds adds to the sum of log(1 + exp(log odds)).
  [[nodiscard]] double softplus_gain(double shift) const {
    const double factor = std::exp(shift);
    double gain = 0;
    double product = 1;  // spares most of the logarithms
    for (std::size_t i = 0; i < rows_; ++i) {
      product *= factor + (1 - factor) / (1 + std::exp(log_odds_.row(0)[i]));
      if (i % 8 == 7) gain += std::log(std::exchange(product, 1));
    }
    return gain + std::log(product);
  }

  std::size_t rows_;
  std::vector<double> coordinates_;
  std::vector<double> kappa_log_prior_;
  std::vector<double> omega_;
  std::vector<Block> blocks_;
  kernels::PaddedMatrix others_;  // the log odds without the block that is being drawn
  kernels::PaddedMatrix offset_;
  kernels::PaddedMatrix log_odds_;
  kernels::PaddedMatrix kappa_weight_;
  double kappa_total_ = 1;
};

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
  require(std::ranges::all_of(start, [](double b) { return std::abs(b) < 1e9; }),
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
    // Kappa is held for a few sweeps, so that beta fits this change before kappa may move.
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
  require(features.allFinite(), "every feature must be a finite number");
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
