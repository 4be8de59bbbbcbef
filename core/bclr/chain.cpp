#include "core/bclr/chain.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "core/bclr/polya_gamma.hpp"

namespace topowatch {

Chain::Chain(const Design& design, std::span<const double> kappa_log_prior,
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

void Chain::predict() {
  for (const Block& block : blocks_) {
    kernels::combine_rows(block.by_column, &coordinates_[block.first],
                          (block.first == 0 ? offset_ : log_odds_).row(0), log_odds_.row(0));
  }
}

// The logistic denominators do not depend on kappa, which leaves the log odds summed after it.
int Chain::draw_kappa(Random& random) {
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

void Chain::add_kappa_probability(std::span<double> sums) const {
  const double scale = 1 / kappa_total_;
  const double* weight = kappa_weight_.row(0);
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += scale * weight[k];
}

double Chain::softplus_gain(double shift) const {
  const double factor = std::exp(shift);
  double gain = 0;
  double product = 1;  // spares most of the logarithms
  for (std::size_t i = 0; i < rows_; ++i) {
    product *= factor + (1 - factor) / (1 + std::exp(log_odds_.row(0)[i]));
    if (i % 8 == 7) gain += std::log(std::exchange(product, 1));
  }
  return gain + std::log(product);
}

int Chain::jump(int kappa, Random& random) {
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

void Chain::draw_coordinates(int kappa, Random& random) {
  draw_polya_gamma({log_odds_.row(0), rows_}, random, omega_);
  for (Block& block : blocks_) draw_block(block, kappa, random);
}

void Chain::draw_block(Block& block, int kappa, Random& random) {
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

}  // namespace topowatch
