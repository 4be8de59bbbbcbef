#pragma once

#include <span>
#include <vector>

#include "core/bclr/design.hpp"
#include "core/bclr/kernels.hpp"
#include "core/bclr/random.hpp"

namespace topowatch {

// The state of the Gibbs sampler, and its three steps.
class Chain {
 public:
  // `kappa_log_prior` has one entry per row, of which the first is ignored.
  Chain(const Design& design, std::span<const double> kappa_log_prior,
        std::span<const double> start_coordinates);

  // kappa given beta.
  int draw_kappa(Random& random);
  // Adds the distribution that the last kappa was drawn from, to one sum per row.
  void add_kappa_probability(std::span<double> sums) const;
  // With an intercept: a Metropolis step that moves both at once, and returns the new kappa. Each
  // holds the other in place, so by turns alone they would creep.
  int jump(int kappa, Random& random);
  // omega given beta, then beta given omega and kappa.
  void draw_coordinates(int kappa, Random& random);
  [[nodiscard]] std::span<const double> coordinates() const { return coordinates_; }

 private:
  // Coordinates that are drawn together.
  struct Block {
    std::size_t first = 0;
    // The block's predictors, then a column for the working response, so that one Gram matrix holds
    // both sides of the normal equations.
    kernels::PaddedMatrix by_row, by_column, system;
  };

  void draw_block(Block& block, int kappa, Random& random);
  void predict();
  // What adding `shift` to every row's log odds adds to the sum of log(1 + exp(log odds)).
  [[nodiscard]] double softplus_gain(double shift) const;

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

}  // namespace topowatch
