#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/bclr/beta_prior.hpp"

namespace topowatch {

struct GibbsOptions {
  int burn_in = 2500;
  int kept_sweeps = 2500;
  std::uint64_t seed = 1;
  BetaPrior beta_prior;
  // Entry k is log P(kappa = k) up to a constant, one per row; -infinity rules k out. Empty:
  // uniform.
  std::vector<double> kappa_log_prior;
  std::vector<double> start_beta;  // a warm start; empty for a cold one
  int start_kappa = 0;             // where a cold chain starts; 0 draws that too
  int thinning = 0;                // return the draws of one kept sweep in this many; 0 for none
  // Adds an intercept, and weighs each kappa against a classifier that has only the intercept. The
  // paper's model has none, which draws a change that is far from the middle towards it.
  bool intercept = false;
  // Shares the prior's `variance` out: feature j gets it times entry j. Empty: all get it whole.
  std::vector<double> variance_share;
};

struct GibbsResult {
  // Entry k is P(kappa = k): k rows come before the change. One per row; entry 0 is 0.
  std::vector<double> change_probability;
  std::vector<double> beta_mean;
  std::vector<double> snr;  // squared posterior mean over posterior variance, per feature
  std::vector<double> last_beta;
  std::vector<int> kappa_draws;
  Eigen::MatrixXd beta_draws;           // a row for each of kappa_draws
  std::vector<double> intercept_draws;  // zeros without an intercept
};

// BCLR on a table with one row per frame; the columns are standardised here.
// Throws std::invalid_argument naming the option that is out of range.
GibbsResult sample_changepoint(const Eigen::MatrixXd& features, const GibbsOptions& options);

// Each column to mean 0 and variance 1. One that is constant, up to rounding, becomes zeros.
// Throws std::invalid_argument for a value that is not finite.
Eigen::MatrixXd standardise(const Eigen::MatrixXd& features);

// Summaries of a probability mass function over 0, 1, 2, ... whose entry 0 is 0.
int posterior_mode(std::span<const double> probability);

// The central interval holding `mass`, by the paper's quantiles; both ends belong to it.
std::pair<int, int> credible_interval(std::span<const double> probability, double mass = 0.95);
// The fewest values that hold `mass`, in rising order. Of equally likely values the earlier go in.
std::vector<int> highest_mass_set(std::span<const double> probability, double mass = 0.95);
// 0 for a point mass, 1 for the uniform distribution.
double normalised_entropy(std::span<const double> probability);

}  // namespace topowatch
