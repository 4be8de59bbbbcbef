#include "core/bclr/design.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <string>

#include "core/require.hpp"

namespace topowatch {
namespace {

using VectorView = Eigen::Map<const Eigen::VectorXd>;

// Beyond these the Cholesky step loses the prior to rounding, or the linear predictor overflows.
constexpr double kMaxVariance = 1e6;
constexpr double kMaxMean = 1e6;

Eigen::VectorXd prior_mean(const BetaPrior& prior, Eigen::Index features) {
  if (prior.mean.empty()) return Eigen::VectorXd::Zero(features);
  require(std::ssize(prior.mean) == features,
          "the prior on beta has a mean for " + std::to_string(prior.mean.size()) +
              " features, but there are " + std::to_string(features));
  const VectorView mean(prior.mean.data(), features);
  require((mean.array().abs() <= kMaxMean).all(),
          "the prior mean of beta must be between -1e6 and 1e6");
  return mean;
}

Eigen::VectorXd prior_deviations(double variance, std::vector<double> share,
                                 Eigen::Index features) {
  require(variance > 0 && variance <= kMaxVariance,
          "the prior variance of beta must be above 0 and at most 1e6");
  if (share.empty()) share.assign(features, 1.0);
  const VectorView shares(share.data(), std::ssize(share));
  require(shares.size() == features && (shares.array() > 0 && shares.array() <= 1).all(),
          "variance_share must be above 0 and at most 1 for each feature");
  return (variance * shares).cwiseSqrt();
}

Eigen::MatrixXd covariance_root(const BetaPrior& prior, Eigen::Index features) {
  if (std::ssize(prior.covariance) != features * features) {
    const std::string side = std::to_string(features);
    throw std::invalid_argument("the prior covariance of beta must be " + side + " x " + side +
                                ", a row and a column for each feature");
  }
  const Eigen::MatrixXd covariance =
      Eigen::Map<const Eigen::MatrixXd>(prior.covariance.data(), features, features);
  const Eigen::LLT<Eigen::MatrixXd> cholesky(covariance);
  require(
      (covariance.array().abs() <= kMaxVariance).all() && cholesky.info() == Eigen::Success &&
          covariance.isApprox(covariance.transpose(), 1e-6),
      "the prior covariance of beta must be symmetric and positive definite, with no entry above "
      "1e6");
  return cholesky.matrixL();
}

// Gram-Schmidt, applied twice as rounding demands. Rows that add nothing new are passed over.
Eigen::MatrixXd basis_of_rows(const Eigen::MatrixXd& matrix) {
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(matrix.cols(), matrix.rows());
  Eigen::Index rank = 0;
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    Eigen::VectorXd rest = matrix.row(i);
    const double length = rest.norm();
    for (int pass = 0; pass < 2; ++pass) {
      for (Eigen::Index k = 0; k < rank; ++k) rest -= basis.col(k).dot(rest) * basis.col(k);
    }
    if (rest.norm() > 1e-10 * length) basis.col(rank++) = rest.normalized();
  }
  return basis.leftCols(std::max<Eigen::Index>(rank, 1));
}

}  // namespace

Design::Design(const Eigen::MatrixXd& standardised, const GibbsOptions& options)
    : intercept_(options.intercept),
      mean_(prior_mean(options.beta_prior, standardised.cols())),
      deviation_(Eigen::VectorXd::Ones(standardised.cols())),
      offset_(standardised * mean_) {
  const BetaPrior& prior = options.beta_prior;
  if (prior.covariance.empty()) {
    deviation_ = prior_deviations(prior.variance, options.variance_share, standardised.cols());
    predictors_ = standardised * deviation_.asDiagonal();
  } else {
    root_ = covariance_root(prior, standardised.cols());
    predictors_ = standardised * root_;
  }
  if (predictors_.cols() > predictors_.rows()) {
    basis_ = basis_of_rows(predictors_);
    predictors_ = predictors_ * basis_;
  }
  if (predictors_.cols() >= kMostJointCoordinates) {
    const Eigen::MatrixXd gram = predictors_.transpose() * predictors_;
    const Eigen::MatrixXd axes =
        Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(gram).eigenvectors();
    basis_ = basis_.size() > 0 ? Eigen::MatrixXd(basis_ * axes) : axes;
    predictors_ = predictors_ * axes;
  }
  if (intercept_) {
    predictors_.conservativeResize(Eigen::NoChange, predictors_.cols() + 1);
    predictors_.rightCols<1>().setConstant(kInterceptDeviation);
  }
}

Eigen::VectorXd Design::coordinates_of(std::span<const double> beta) const {
  Eigen::VectorXd white = (VectorView(beta.data(), mean_.size()) - mean_).cwiseQuotient(deviation_);
  if (root_.size() > 0) root_.triangularView<Eigen::Lower>().solveInPlace(white);
  if (basis_.size() > 0) white = basis_.transpose() * white;
  if (intercept_) {
    white.conservativeResize(white.size() + 1);
    white[white.size() - 1] = 0;
  }
  return white;
}

void Design::to_beta(std::span<const double> coordinates, Random& random,
                     Eigen::VectorXd& beta) const {
  const VectorView known(coordinates.data(), predictors_.cols() - (intercept_ ? 1 : 0));
  if (basis_.size() > 0) {
    beta.resize(mean_.size());
    for (double& value : beta) value = random.normal();
    const Eigen::VectorXd correction = known - basis_.transpose() * beta;
    beta.noalias() += basis_ * correction;
  } else {
    beta = known;
  }
  if (root_.size() > 0) beta = root_ * beta;
  beta = mean_ + deviation_.cwiseProduct(beta);
}

}  // namespace topowatch
