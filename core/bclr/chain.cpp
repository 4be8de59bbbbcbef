#include "core/bclr/chain.hpp"

#include <algorithm>
#include <limits>

#include "core/bclr/polya_gamma.hpp"

namespace topowatch {

Chain::Chain(const Design& design, std::span<const double> kappa_log_prior,
             std::span<const double> start_coordinates)
    : rows_(design.predictors().rows()),
      coordinates_(start_coordinates.begin(), start_coordinates.end()),
      kappa_log_prior_(kappa_log_prior.begin(), kappa_log_prior.end()),
      omega_(rows_),
      by_row_(rows_, coordinates_.size() + 1),
      by_column_(coordinates_.size(), rows_),
      system_(by_row_.stride(), by_row_.stride()),
      offset_(1, rows_),
      log_odds_(1, rows_),
      kappa_weight_(1, rows_) {
  for (std::size_t i = 0; i < rows_; ++i) {
    offset_.row(0)[i] = design.offset()[i];
    for (std::size_t j = 0; j < coordinates_.size(); ++j) {
      by_row_.row(i)[j] = by_column_.row(j)[i] = design.predictors()(i, j);
    }
  }
  predict();
}

void Chain::predict() {
  kernels::combine_rows(by_column_, coordinates_.data(), offset_.row(0), log_odds_.row(0));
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

void Chain::draw_coordinates(int kappa, Random& random) {
  const std::size_t size = coordinates_.size();
  draw_polya_gamma({log_odds_.row(0), rows_}, random, omega_);
  for (std::size_t i = 0; i < rows_; ++i) {
    const double label = static_cast<int>(i) < kappa ? -0.5 : 0.5;
    by_row_.row(i)[size] = label / omega_[i] - offset_.row(0)[i];
  }
  kernels::weighted_gram(by_row_, omega_.data(), system_);
  for (std::size_t j = 0; j < size; ++j) {
    system_.row(j)[j] += 1;
    coordinates_[j] = random.normal();
  }
  kernels::draw_gaussian(system_, size, coordinates_.data());
  predict();
}

}  // namespace topowatch
