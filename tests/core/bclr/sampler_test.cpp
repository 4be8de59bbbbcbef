#include "core/bclr/sampler.hpp"

#include <doctest/doctest.h>

#include <numeric>

#include "tests/core/bclr/series.hpp"
#include "tests/core/vector_targets.hpp"

namespace topowatch {
namespace {

struct ExactPosterior {
  std::vector<double> change_probability;
  double beta_mean = 0;
  double beta_variance = 0;
};

// Sums the paper's joint density of kappa and one coefficient over a fine grid.
ExactPosterior integrate(const Eigen::MatrixXd& feature, double mean, double variance,
                         const std::vector<double>& kappa_log_prior) {
  const Eigen::MatrixXd x = standardise(feature);
  const int rows = static_cast<int>(x.rows());
  ExactPosterior exact{std::vector(rows, 0.0)};
  double total = 0;
  for (int step = -300; step <= 300; ++step) {
    const double beta = step * 0.05;
    for (int kappa = 1; kappa < rows; ++kappa) {
      double density = std::exp(kappa_log_prior[kappa] - std::pow(beta - mean, 2) / (2 * variance));
      for (int i = 0; i < rows; ++i) {
        density /= 1 + std::exp((i < kappa ? 1 : -1) * x.data()[i] * beta);
      }
      total += density;
      exact.change_probability[kappa] += density;
      exact.beta_mean += density * beta;
      exact.beta_variance += density * beta * beta;
    }
  }
  for (double& mass : exact.change_probability) mass /= total;
  exact.beta_mean /= total;
  exact.beta_variance = exact.beta_variance / total - exact.beta_mean * exact.beta_mean;
  return exact;
}

TEST_CASE("on one feature the sampler matches numerical integration") {
  const Eigen::MatrixXd feature = shifted(noise(24, 1, 3), 0, 15, 1.2);
  GibbsOptions options{.kept_sweeps = 60'000, .kappa_log_prior = std::vector(24, 0.0)};
  double mean = 0, variance = 3;
  SUBCASE("under the default priors") {}
  SUBCASE("under other priors") {
    options.beta_prior = {.mean = {mean = 0.8}, .covariance = {variance = 0.5}};
    for (int k = 0; k < 24; ++k) options.kappa_log_prior[k] = k % 5 == 0 ? -INFINITY : -0.2 * k;
  }
  const auto exact = integrate(feature, mean, variance, options.kappa_log_prior);
  const auto result = sample_changepoint(feature, options);
  CHECK(largest_difference(result.change_probability, exact.change_probability) < 0.004);
  CHECK(result.beta_mean[0] == doctest::Approx(exact.beta_mean).epsilon(0.01));
  CHECK(result.snr[0] ==
        doctest::Approx(exact.beta_mean * exact.beta_mean / exact.beta_variance).epsilon(0.05));
}

// Copies of a feature act through the sum of their coefficients, whose prior is known. With 30
// there are more features than rows.
TEST_CASE("on copies of one feature the sampler matches numerical integration") {
  const Eigen::MatrixXd feature = shifted(noise(16, 1, 4), 0, 6, 1.5);
  for (const int copies : {11, 30}) {
    CAPTURE(copies);
    Eigen::MatrixXd features(16, copies);
    for (int i = 0; i < features.size(); ++i) features.data()[i] = feature.data()[i % 16];
    BetaPrior prior{std::vector(copies, 0.02), std::vector(copies * copies, 0.002)};
    for (int j = 0; j < copies; ++j) prior.covariance[j * copies + j] += 0.05;
    const auto exact =
        integrate(feature, 0.02 * copies, (0.05 + 0.002 * copies) * copies, std::vector(16, 0.0));
    const auto result = sample_changepoint(features, {.kept_sweeps = 40'000, .beta_prior = prior});
    CHECK(largest_difference(result.change_probability, exact.change_probability) < 0.005);
    const double sum = std::accumulate(result.beta_mean.begin(), result.beta_mean.end(), 0.0);
    CHECK(sum == doctest::Approx(exact.beta_mean).epsilon(0.02));
    const double variance = 0.05 * (1 - 1.0 / copies) + exact.beta_variance / (copies * copies);
    CHECK(result.beta_mean[0] * result.beta_mean[0] / result.snr[0] / variance ==
          doctest::Approx(1).epsilon(0.02));
  }
}

TEST_CASE("drawn in blocks, copies of one feature still match numerical integration") {
  constexpr int kRows = 140, kCopies = 130;
  const Eigen::MatrixXd feature = shifted(noise(kRows, 1, 4), 0, 60, 1.5);
  const auto exact = integrate(feature, 0, 0.02 * kCopies, std::vector(kRows, 0.0));
  const auto result =
      sample_changepoint(feature.replicate(1, kCopies),
                         {.burn_in = 200, .kept_sweeps = 2000, .beta_prior = {.variance = 0.02}});
  CHECK(largest_difference(result.change_probability, exact.change_probability) < 0.01);
  const double sum = std::accumulate(result.beta_mean.begin(), result.beta_mean.end(), 0.0);
  CHECK(sum == doctest::Approx(exact.beta_mean).epsilon(0.02));
}

// Over the coefficient and the intercept, each kappa's density divided by B(kappa, rows - kappa).
std::vector<double> integrate_with_intercept(const Eigen::MatrixXd& feature, double variance) {
  const Eigen::MatrixXd standard = standardise(feature);
  const double* x = standard.data();
  const int rows = static_cast<int>(standard.rows());
  std::vector<double> mass(rows, 0.0);
  for (int cell = 0; cell < 61 * 161; ++cell) {
    const double beta = (cell % 61 - 30) * 0.25;
    const double intercept = (std::div(cell, 61).quot - 80) * 0.25;
    double density = std::exp(-beta * beta / (2 * variance) - intercept * intercept / 800);
    for (int i = 0; i < rows; ++i) density /= 1 + std::exp(-intercept - beta * x[i]);
    for (int kappa = 1; kappa < rows; ++kappa) {
      density *= std::exp(-intercept - beta * x[kappa - 1]);
      mass[kappa] += density;
    }
  }
  for (int kappa = 1; kappa < rows; ++kappa) mass[kappa] /= std::beta(kappa, rows - kappa);
  const double total = std::accumulate(mass.begin(), mass.end(), 0.0);
  for (double& value : mass) value /= total;
  return mass;
}

TEST_CASE("with an intercept the sampler matches numerical integration") {
  const Eigen::MatrixXd feature = shifted(noise(20, 1, 9), 0, 16, 1.2);
  const auto result = sample_changepoint(
      feature, {.kept_sweeps = 150'000, .intercept = true, .variance_share = {0.5}});
  CHECK(largest_difference(result.change_probability, integrate_with_intercept(feature, 1.5)) <
        0.006);
}

TEST_CASE("a constant signal gives a uniform posterior") {
  for (const int columns : {2, 20}) {
    const auto result = sample_changepoint(Eigen::MatrixXd::Constant(11, columns, 0.1),
                                           {.burn_in = 5, .kept_sweeps = 20});
    std::vector uniform(11, 0.1);
    uniform[0] = 0;
    CHECK(largest_difference(result.change_probability, uniform) < 1e-12);
    CHECK(result.snr == std::vector(columns, 0.0));
  }
}

TEST_CASE("constant columns and extreme units are harmless") {
  Eigen::MatrixXd features = shifted(noise(60, 4, 5), 1, 22, 6);
  for (int i = 0; i < 60; ++i) {
    features(i, 0) = 7;
    features(i, 1) *= 1e-200;
    features(i, 2) *= 1e200;
  }
  const auto result = sample_changepoint(features, {.burn_in = 200, .kept_sweeps = 500});
  CHECK(posterior_mode(result.change_probability) == 22);
  CHECK(std::max_element(result.snr.begin(), result.snr.end()) - result.snr.begin() == 1);
}

TEST_CASE("a warm start needs no burn-in, and a ruled-out kappa is never drawn") {
  const Eigen::MatrixXd features = shifted(noise(80, 3, 6), 0, 50, 6);
  GibbsOptions options{.burn_in = 0, .kept_sweeps = 1, .thinning = 1};
  options.start_beta = sample_changepoint(features, {.burn_in = 300, .kept_sweeps = 1}).last_beta;
  CHECK(posterior_mode(sample_changepoint(features, options).change_probability) == 50);

  options.kappa_log_prior.assign(80, -INFINITY);
  options.kappa_log_prior[7] = -1e4;
  options.kept_sweeps = 30;
  const auto result = sample_changepoint(features, options);
  CHECK(result.kappa_draws == std::vector(30, 7));
  CHECK(result.change_probability[7] == doctest::Approx(1));
}

TEST_CASE("a seed gives the same posterior on every vector target") {
  for (const int columns : {1, 7, 8, 36, 60}) {
    CAPTURE(columns);
    const Eigen::MatrixXd features = shifted(noise(columns == 36 ? 150 : 45, columns, 7), 0, 20, 2);
    const GibbsOptions options{.burn_in = 10, .kept_sweeps = 30};
    const auto expected = sample_changepoint(features, options);
    for_each_vector_target([&] {
      const auto result = sample_changepoint(features, options);
      CHECK(largest_difference(result.change_probability, expected.change_probability) < 1e-8);
      CHECK(largest_difference(result.last_beta, expected.last_beta) < 1e-8);
    });
  }
}

TEST_CASE("options out of range are refused by name") {
  const auto refuses = [](const GibbsOptions& options, const char* name) {
    CHECK_THROWS_WITH_AS(sample_changepoint(noise(3, 2, 8), options), doctest::Contains(name),
                         std::invalid_argument);
  };
  refuses({.burn_in = -1}, "burn_in");
  refuses({.kept_sweeps = 0}, "kept_sweeps");
  refuses({.beta_prior = {.variance = NAN}}, "variance");
  refuses({.beta_prior = {.mean = {1}}}, "mean");
  refuses({.beta_prior = {.covariance = {1, 2, 2, 1}}}, "positive definite");
  refuses({.beta_prior = {.covariance = {1, 0.5, 0, 1}}}, "symmetric");
  refuses({.kappa_log_prior = {0, -INFINITY, -INFINITY}}, "kappa_log_prior");
  refuses({.kappa_log_prior = {0, NAN, 0}}, "kappa_log_prior");
  refuses({.start_beta = {1}}, "start_beta");
  refuses({.start_kappa = 3}, "start_kappa");
  refuses({.variance_share = {1, 0}}, "variance_share");
  CHECK_THROWS_AS(sample_changepoint(noise(1, 2, 8), {}), std::invalid_argument);
  CHECK_THROWS_AS(sample_changepoint(shifted(noise(5, 2, 8), 1, 3, NAN), {}),
                  std::invalid_argument);
}

}  // namespace
}  // namespace topowatch
