#include "analyze/method/analysis.hpp"

#include <doctest/doctest.h>

#include <numeric>

#include "core/bclr/sampler.hpp"
#include "tests/core/bclr/series.hpp"

namespace topowatch {
namespace {

void backwards(int count, const std::function<void(int)>& job) {
  for (int i = count - 1; i >= 0; --i) job(i);
}

std::vector<int> modes_of(const std::vector<ChangeAnalysis>& changes) {
  std::vector<int> modes(changes.size());
  std::transform(changes.begin(), changes.end(), modes.begin(), [](auto& c) { return c.mode; });
  return modes;
}

// Noise that steps up and down in turn.
Eigen::MatrixXd steps(int rows, const std::vector<int>& changes, double height,
                      std::uint64_t seed) {
  Eigen::MatrixXd series = noise(rows, 1, seed);
  for (const int kappa : changes) {
    series = shifted(std::move(series), 0, kappa, height);
    height = -height;
  }
  return series;
}

void check_near(const std::vector<int>& found, const std::vector<int>& changes, int tolerance) {
  REQUIRE(found.size() == changes.size());
  for (std::size_t j = 0; j < found.size(); ++j)
    CHECK(std::abs(found[j] - changes[j]) <= tolerance);
}

TEST_CASE("the prior on kappa is the paper's binomial, to the power nu") {
  const auto binomial = kappa_log_prior({.mode = 40}, 50);
  CHECK(std::exp(binomial[3] - binomial[1]) == doctest::Approx(48 * 47 / 2.0 * 16));
  CHECK(kappa_log_prior({40, 0.02}, 50)[17] == doctest::Approx(0.02 * binomial[17]));
  CHECK(kappa_log_prior({}, 5) == std::vector(5, 0.0));
  for (int mode = 1; mode < 50; ++mode) {
    CHECK(1 + posterior_mode(std::span<const double>(kappa_log_prior({mode}, 50)).subspan(1)) ==
          mode);
  }
  CHECK_THROWS_AS(kappa_log_prior({50}, 50), std::invalid_argument);
  CHECK_THROWS_AS(kappa_log_prior({5, -1}, 50), std::invalid_argument);
}

TEST_CASE("the data-driven prior has the draws' mean and covariance") {
  const BetaPrior prior = data_driven_prior(Eigen::MatrixXd{{0, 1}, {2, 1}, {4, 4}});
  CHECK(prior.mean == std::vector{2.0, 2.0});
  CHECK(prior.covariance == std::vector{4.0, 3.0, 3.0, 3.0});
  CHECK_THROWS_AS(data_driven_prior(noise(2, 2, 1)), std::invalid_argument);
}

TEST_CASE("R-hat and the effective sample size tell good chains from bad") {
  std::vector<std::vector<double>> chains;
  for (int seed = 0; seed < 4; ++seed) {
    const Eigen::MatrixXd chain = noise(4000, 1, seed, 0.8);
    chains.emplace_back(chain.data(), chain.data() + chain.size());
  }
  CHECK(assess_convergence(chains).r_hat < 1.01);
  CHECK(assess_convergence(chains).effective_sample_size ==
        doctest::Approx(16000.0 / 9).epsilon(0.2));
  for (double& draw : chains[0]) draw += 2;
  CHECK_FALSE(assess_convergence(chains).chains_agree());
  CHECK(assess_convergence({{3, 3, 3, 3}, {3, 3, 3, 3}}).chains_agree());
  CHECK(assess_convergence({{3, 3, 3, 3}, {4, 4, 4, 4}}).r_hat == 100);
}

TEST_CASE("a plain change is described in full, in any order of the chains") {
  const Eigen::MatrixXd features = shifted(noise(60, 3, 1), 1, 25, -6);
  AnalysisOptions options{.iterations = 600};
  SUBCASE("paper") {}
  SUBCASE("adaptive") { options.method = Method::adaptive; }
  const ChangeAnalysis change = analyse_change(features, options);
  CHECK(change.mode == 25);
  CHECK(change.highest_mass_set.size() <= 2);
  CHECK(change.convergence.chains_agree());
  CHECK(change.kappa_traces.size() == 4);
  CHECK(change.beta_draws.rows() == 1200);
  CHECK(change.test.p_value < 1e-4);
  CHECK(change.test.feature == 1);
  const Coefficient& driver = change.coefficients[1];
  CHECK(driver.beta.upper < 0);
  CHECK(driver.probability_positive == 0);
  CHECK(driver.snr > 5 * change.coefficients[0].snr);
  CHECK(driver.mean_after - driver.mean_before == doctest::Approx(-6).epsilon(0.1));
  REQUIRE(change.fitted.size() == 60);
  CHECK(change.fitted[3].upper < 0);
  CHECK(change.fitted[50].lower > 0);
  CHECK(change.fitted[50].lower < change.fitted[50].mean);

  options.parallel_for = backwards;
  CHECK(analyse_change(features, options).change_probability == change.change_probability);
}

TEST_CASE("the adaptive method finds changes near the end that the paper's draws inwards") {
  int paper_error = 0, adaptive_error = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const Eigen::MatrixXd series = steps(200, {185}, 2, seed);
    paper_error += std::abs(analyse_change(series, {.iterations = 300, .chains = 1}).mode - 185);
    adaptive_error += std::abs(analyse_change(series, {Method::adaptive, 300, 1}).mode - 185);
  }
  CHECK(adaptive_error <= 20);
  CHECK(paper_error > 3 * adaptive_error);
}

// Of 150 series, 7.5 are due at the level of 5%.
TEST_CASE("short series of autocorrelation 0.9 have neither steps nor drifts") {
  int found = 0;
  for (int seed = 0; seed < 150; ++seed) {
    const auto change = analyse_change(noise(40, 3, seed, 0.9), {.iterations = 20, .chains = 1});
    found += change.test.p_value <= 0.05 ? 1 : 0;
  }
  CHECK(found <= 14);

  const auto stepped =
      analyse_change(shifted(noise(40, 3, 0, 0.9), 1, 20, 15), {.iterations = 20, .chains = 1});
  CHECK(stepped.test.p_value <= 0.05);
  CHECK(stepped.test.kappa == 20);
}

TEST_CASE("a random walk drifts, and seldom steps") {
  int stepped = 0, drifted = 0;
  for (int seed = 0; seed < 20; ++seed) {
    const auto change =
        analyse_change(noise(300, 1, seed, 0.9999), {.iterations = 20, .chains = 1});
    if (change.test.p_value <= 0.05) ++(change.shape == Shape::step ? stepped : drifted);
  }
  CHECK(stepped <= 3);
  CHECK(drifted >= 12);
}

TEST_CASE("the shortest and the flattest tables give finite results") {
  for (const Method method : {Method::paper, Method::adaptive}) {
    for (const int rows : {2, 3, 7, 8, 9, 41}) {
      for (const Eigen::MatrixXd& table : {noise(rows, 5, 1), Eigen::MatrixXd(rows, 2).setOnes()}) {
        CAPTURE(rows);
        const AnalysisOptions options{method, 20};
        const ChangeAnalysis change = analyse_change(table, options);
        const auto& probability = change.change_probability;
        CHECK(std::reduce(probability.begin(), probability.end()) == doctest::Approx(1));
        CHECK(std::isfinite(change.coefficients[0].snr + change.fitted[0].lower +
                            change.test.p_value + change.convergence.effective_sample_size));
        CHECK(analyse_changes(table, options, {.significance = 0.001}).empty());
        CHECK_NOTHROW(analyse_changes(table, options, {.significance = 1}));
      }
    }
  }
}

TEST_CASE("several changes are found, in any order of the jobs") {
  const std::vector changes{70, 130, 210};
  const Eigen::MatrixXd series = steps(300, changes, 4, 2);
  for (const Method method : {Method::paper, Method::adaptive}) {
    AnalysisOptions options{method, 200, 2};
    const auto found = analyse_changes(series, options, {});
    check_near(modes_of(found), changes, 1);
    CHECK(found[1].change_probability[found[1].mode - found[1].first_row] == found[1].probability);
    CHECK(std::abs(found[1].test.kappa - 130) <= 1);
    options.parallel_for = backwards;
    CHECK(analyse_changes(series, options, {})[2].change_probability ==
          found[2].change_probability);
  }
}

TEST_CASE("a staircase without noise gives its steps and nothing else") {
  Eigen::MatrixXd series = Eigen::MatrixXd::Zero(400, 1);
  const std::vector changes{90, 200, 310};
  for (const int kappa : changes) series = shifted(std::move(series), 0, kappa, 0.1);
  for (const Method method : {Method::paper, Method::adaptive}) {
    CHECK(modes_of(analyse_changes(series, {method, 100, 1}, {})) == changes);
  }
}

TEST_CASE("a long series gives up all of its many changes") {
  std::vector<int> changes;
  for (int j = 1; j < 25; ++j) changes.push_back(200 * j + j * j * 7 % 60);
  for (const Method method : {Method::paper, Method::adaptive}) {
    const auto found = analyse_changes(steps(5000, changes, 2.5, 3), {method, 100, 1}, {});
    check_near(modes_of(found), changes, 5);
  }
}

TEST_CASE("the paper's unpruned changes keep the minimum distance") {
  std::size_t count = 0;
  for (int seed = 0; seed < 20; ++seed) {
    const auto found =
        analyse_changes(noise(250, 9, seed), {.iterations = 100, .chains = 1},
                        {.min_distance = 15, .entropy_thresholds = {1}, .significance = 1});
    int previous = 0;
    for (const int mode : modes_of(found)) CHECK(mode - std::exchange(previous, mode) >= 15);
    CHECK(previous <= 235);
    count += found.size();
  }
  CHECK(count > 60);
}

TEST_CASE("a given partition is refined, and keeps a change that has no evidence") {
  const auto found =
      analyse_changes(steps(200, {60}, 5, 4), {.iterations = 400}, {.partition = {56, 150}});
  REQUIRE(found.size() == 2);
  CHECK(found[0].mode == 60);
  CHECK(found[1].interval.first <= 150);
  CHECK(found[1].interval.second >= 150);
  CHECK(found[1].interval.second - found[1].interval.first < 40);
}

TEST_CASE("options of an analysis that are out of range are refused by name") {
  const auto refuses = [](const AnalysisOptions& analysis, const SegmentationOptions& options,
                          const char* name) {
    CHECK_THROWS_WITH_AS(analyse_changes(noise(100, 1, 5), analysis, options),
                         doctest::Contains(name), std::invalid_argument);
  };
  refuses({.iterations = 5}, {}, "iterations");
  refuses({.chains = 0}, {}, "chains");
  refuses({.method = Method::adaptive, .beta_prior = {.mean = {1, 2}}}, {}, "mean");
  refuses({.kappa_prior = {5}}, {}, "partition");
  refuses({}, {.segments = 20, .min_distance = 10}, "segments");
  refuses({}, {.min_distance = 51}, "min_distance");
  refuses({}, {.entropy_thresholds = {0}}, "entropy");
  refuses({}, {.significance = 0}, "significance");
  refuses({}, {.partition = {30, 30}}, "partition");
  refuses({}, {.partition = {100}}, "partition");
}

}  // namespace
}  // namespace topowatch
