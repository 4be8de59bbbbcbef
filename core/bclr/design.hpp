#pragma once

#include <Eigen/Core>
#include <span>

#include "core/bclr/random.hpp"
#include "core/bclr/sampler.hpp"

namespace topowatch {

// More coordinates than this are drawn a block at a time, so that a sweep's time grows with their
// number and not with its square. Their predictors are then orthogonal, which keeps the blocks
// uncorrelated, so the chain still mixes well.
inline constexpr Eigen::Index kMostJointCoordinates = 128;

// Wide enough to count as flat beside the log odds of any share of rows.
inline constexpr double kInterceptDeviation = 20;

// The regression in coordinates u whose prior is standard normal: X beta = offset + predictors u.
// There are never more coordinates than rows; the rest of beta keeps its prior. An intercept is
// one more coordinate, the last.
class Design {
 public:
  // Throws std::invalid_argument for a prior that does not fit the features or is not a normal.
  Design(const Eigen::MatrixXd& standardised, const GibbsOptions& options);

  [[nodiscard]] const Eigen::MatrixXd& predictors() const { return predictors_; }
  [[nodiscard]] const Eigen::VectorXd& offset() const { return offset_; }
  [[nodiscard]] Eigen::VectorXd coordinates_of(std::span<const double> beta) const;
  // Draws the part of beta that the rows say nothing about, if there is one.
  void to_beta(std::span<const double> coordinates, Random& random, Eigen::VectorXd& beta) const;

 private:
  bool intercept_;
  Eigen::VectorXd mean_;
  Eigen::VectorXd deviation_;  // of a prior with no covariance
  Eigen::MatrixXd root_;       // else its lower Cholesky factor
  Eigen::MatrixXd basis_;      // orthonormal columns that span the rows; empty when all are needed
  Eigen::MatrixXd predictors_;
  Eigen::VectorXd offset_;
};

}  // namespace topowatch
