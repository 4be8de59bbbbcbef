// CPU time of 5,000 sweeps of the sampler, against a plain, direct one in Eigen; and of the search
// for several changes as a series grows. Fails if the two samplers disagree.
#include "core/bclr/sampler.hpp"

#include <Eigen/Cholesky>
#include <cstdio>
#include <ctime>
#include <numbers>
#include <random>

#include "analyze/method/analysis.hpp"
#include "tests/core/bclr/series.hpp"

namespace topowatch {
namespace {

using std::numbers::pi;

// The paper's three steps as written, with Devroye's Polya-Gamma draw from Polson, Scott and
// Windle.
class PlainSampler {
 public:
  std::vector<double> change_probability(const Eigen::MatrixXd& features, int sweeps) {
    const Eigen::MatrixXd x = standardise(features);
    const Eigen::Index rows = x.rows();
    Eigen::VectorXd beta = Eigen::VectorXd::Zero(x.cols());
    Eigen::VectorXd weight(rows - 1), omega(rows), delta(rows), noise(x.cols());
    std::vector<double> probability(rows, 0.0);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      const Eigen::VectorXd log_odds = x * beta;
      double after = 0;
      for (Eigen::Index k = rows - 1; k > 0; --k) weight[k - 1] = after += log_odds[k];
      weight = (weight.array() - weight.maxCoeff()).exp();
      weight /= weight.sum();
      const int kappa = 1 + std::discrete_distribution(weight.begin(), weight.end())(engine_);
      if (sweep >= sweeps / 2) {
        for (Eigen::Index k = 1; k < rows; ++k) probability[k] += 2 * weight[k - 1] / sweeps;
      }

      for (Eigen::Index i = 0; i < rows; ++i) {
        omega[i] = polya_gamma(log_odds[i]);
        delta[i] = i < kappa ? -0.5 : 0.5;
      }
      Eigen::MatrixXd precision = x.transpose() * omega.asDiagonal() * x;
      precision.diagonal().array() += 1.0 / 3;
      const Eigen::LLT<Eigen::MatrixXd> cholesky(precision);
      for (double& value : noise) value = normal_(engine_);
      beta = cholesky.solve(x.transpose() * delta) + cholesky.matrixU().solve(noise);
    }
    return probability;
  }

 private:
  static constexpr double kJoin = 0.64;  // where the proposal's two pieces meet

  static double normal_below(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

  static double series_term(int n, double x) {
    const double half = n + 0.5;
    if (x > kJoin) return pi * half * std::exp(-half * half * pi * pi * x / 2);
    const double scale = 2 / (pi * x);
    return pi * half * scale * std::sqrt(scale) * std::exp(-2 * half * half / x);
  }

  double inverse_gaussian_below_join(double z) {
    while (z < 1 / kJoin) {
      const double first = exponential_(engine_);
      if (first * first > 2 * exponential_(engine_) / kJoin) continue;
      const double x = kJoin / ((1 + kJoin * first) * (1 + kJoin * first));
      if (uniform_(engine_) < std::exp(-z * z * x / 2)) return x;
    }
    for (const double mean = 1 / z;;) {
      const double normal = normal_(engine_);
      const double y = mean * normal * normal;
      double x = mean * (1 + y / 2 - std::sqrt(4 * y + y * y) / 2);
      if (uniform_(engine_) > mean / (mean + x)) x = mean * mean / x;
      if (x < kJoin) return x;
    }
  }

  double polya_gamma(double argument) {
    const double z = std::abs(argument) / 2;
    const double rate = pi * pi / 8 + z * z / 2;
    const double right = pi / (2 * rate) * std::exp(-rate * kJoin);
    const double root = std::sqrt(kJoin);
    const double decay = std::exp(-z);
    const double left = 2 * (decay * normal_below(z * root - 1 / root) +
                             normal_below(-z * root - 1 / root) / decay);
    for (;;) {
      const double x = uniform_(engine_) < right / (left + right)
                           ? kJoin + exponential_(engine_) / rate
                           : inverse_gaussian_below_join(z);
      double bound = series_term(0, x);
      const double height = uniform_(engine_) * bound;
      for (int n = 1;; n += 2) {
        bound -= series_term(n, x);
        if (height <= bound) return x / 4;
        bound += series_term(n + 1, x);
        if (height > bound) break;
      }
    }
  }

  std::mt19937_64 engine_;
  std::uniform_real_distribution<> uniform_;
  std::normal_distribution<> normal_;
  std::exponential_distribution<> exponential_;
};

template <typename Work>
double cpu_milliseconds(Work work) {
  const std::clock_t start = std::clock();
  work();
  return 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

bool compare_samplers(int rows) {
  Eigen::MatrixXd features = noise(rows, 36, 1);
  for (int column = 0; column < 6; ++column) features = shifted(features, column, rows / 2, 1.5);
  std::vector<double> plain, ours;
  double plain_time = INFINITY, our_time = INFINITY;
  for (int repeat = 0; repeat < 5; ++repeat) {
    plain_time = std::min(plain_time, cpu_milliseconds([&] {
                            plain = PlainSampler().change_probability(features, 5000);
                          }));
    our_time = std::min(our_time, cpu_milliseconds([&] {
                          ours = sample_changepoint(features, {}).change_probability;
                        }));
  }
  const double difference = largest_difference(plain, ours);
  std::printf("| %d x 36 | %.0f | %.0f | %.1f | %.3f |\n", rows, plain_time, our_time,
              plain_time / our_time, difference);
  return difference < 0.1;
}

// A step of two standard deviations, up and down in turn, every 1,000 rows.
void time_several_changes(int rows) {
  Eigen::MatrixXd series = noise(rows, 1, 2);
  for (int i = 0; i < rows; ++i) series(i, 0) += i % 2000 < 1000 ? 0 : 2;
  std::size_t found = 0;
  const double time = cpu_milliseconds([&] {
    found = analyse_changes(series, {.beta_prior = {.variance = kSegmentVariance}}, {}).size();
  });
  std::printf("| %d | %d | %zu | %.1f |\n", rows, rows / 1000 - 1, found, time / 1000);
}

}  // namespace
}  // namespace topowatch

int main() {
  std::puts(
      "| 5,000 sweeps on | plain Eigen (ms) | ours (ms) | times as fast | posteriors differ by |");
  std::puts("| --- | --- | --- | --- | --- |");
  bool agree = true;
  for (const int rows : {50, 300}) agree = topowatch::compare_samplers(rows) && agree;
  std::puts(
      "\n| several changes, rows | changes | found | CPU seconds |\n| --- | --- | --- | --- |");
  for (const int rows : {10'000, 100'000}) topowatch::time_several_changes(rows);
  return agree ? 0 : 1;
}
