// Reruns the simulations of the BCLR paper, and measures false alarms, as one Markdown table.
//   bench_simulations [NAME|all] [SHARE] [SEED] [ROWS]
// SHARE is the part of the full counts to run, and ROWS a text that a row's name must hold.
// Each series gets one chain, as in the paper.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string_view>

#include "analyze/method/analysis.hpp"
#include "bench/simulations/scenarios.hpp"
#include "bench/simulations/scores.hpp"
#include "core/bclr/simulated_frame.hpp"
#include "tests/core/bclr/series.hpp"

namespace topowatch::simulations {
namespace {

using Series = std::function<Eigen::MatrixXd(std::uint64_t seed)>;

struct Run {
  double share = 1;
  std::uint64_t seed = 1;
  std::string rows;

  [[nodiscard]] bool wants(const Score& score) const {
    return score.name.find(rows) != std::string::npos;
  }

  [[nodiscard]] std::vector<std::uint64_t> seeds(int full_count) const {
    std::vector<std::uint64_t> result(std::max(std::lround(full_count * share), 1L));
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = derive_seed(seed, i);
    return result;
  }
};

constexpr double kFaintRectangle = 1;  // the intensity in Experiment 2
const AnalysisOptions kPaper{.chains = 1};
const AnalysisOptions kAdaptive{.method = Method::adaptive, .chains = 1};

Series video(int kappa, double intensity, const std::vector<double>& sigmas) {
  return [=](std::uint64_t seed) { return rectangle_video(kappa, intensity, sigmas, seed); };
}

// The series take the options in turn. `covered` is printed if it has a name.
void score_one_change(const Run& run, int count, const Series& series, int kappa,
                      const std::vector<AnalysisOptions>& options, Score exact,
                      Score covered = {}) {
  if (!run.wants(exact)) return;
  const auto seeds = run.seeds(count);
  for (std::size_t i = 0; i < seeds.size(); ++i) {
    AnalysisOptions own = options[i % options.size()];
    own.seed = derive_seed(seeds[i], 0);
    const ChangeAnalysis change = analyse_change(series(seeds[i]), own);
    exact.values.push_back(change.mode == kappa ? 1 : 0);
    covered.values.push_back(change.interval.first <= kappa && kappa <= change.interval.second ? 1
                                                                                               : 0);
  }
  print(exact);
  if (!covered.name.empty()) print(covered);
}

void experiment_1(const Run& run) {
  score_one_change(run, 1000, video(25, kDarkRectangle, {2}), 25, {kPaper},
                   {"Experiment 1, exact", 0.697, 0.714},
                   {"Experiment 1, 95% interval covers", 0.972});
  score_one_change(run, 1000, video(25, kDarkRectangle, {1, 2, 3}), 25, {kAdaptive},
                   {"Experiment 1, adaptive, exact", {}, 0.714},
                   {"Experiment 1, adaptive, 95% interval covers"});
}

// The paper learns its prior from one video in which it found the change. Ten such videos, none of
// them scored, take the luck of that one out.
std::vector<AnalysisOptions> data_driven_options(const Run& run, const Series& series) {
  std::vector<AnalysisOptions> options;
  for (std::uint64_t pilot = 1'000'000; options.size() < 10; ++pilot) {
    const ChangeAnalysis change = analyse_change(series(derive_seed(run.seed, pilot)), kPaper);
    if (change.mode != 40) continue;
    options.push_back({.chains = 1, .beta_prior = data_driven_prior(change.beta_draws)});
  }
  return options;
}

void experiment_2(const Run& run) {
  const Series series = video(40, kFaintRectangle, {2});
  score_one_change(run, 1000, series, 40, {kPaper}, {"Experiment 2, exact", 0.334, 0.534},
                   {"Experiment 2, 95% interval covers", 0.683});
  const auto with_prior = [&](std::vector<AnalysisOptions> options, double nu, const Score& score) {
    for (auto& each : options) each.kappa_prior = {40, nu};
    score_one_change(run, 1000, series, 40, options, score);
  };
  const auto learnt = data_driven_options(run, series);
  with_prior({kPaper}, 0.02, {"Experiment 2, blended prior, exact", 0.345});
  with_prior({kPaper}, 1, {"Experiment 2, binomial prior, exact", 0.432});
  with_prior(learnt, 0.02, {"Experiment 2, blended and data-driven priors, exact", 0.516});
  with_prior(learnt, 1, {"Experiment 2, binomial and data-driven priors, exact", 0.583});
  score_one_change(run, 1000, video(40, kFaintRectangle, {1, 2, 3}), 40, {kAdaptive},
                   {"Experiment 2, adaptive, exact", {}, 0.534},
                   {"Experiment 2, adaptive, 95% interval covers"});
}

const AnalysisOptions kRegularised{.chains = 1, .beta_prior = {.variance = 1.0 / 3}};

void mixed(const Run& run) {
  score_one_change(run, 2500, mixed_series, kMixedChange, {kRegularised},
                   {"mixed data, exact", 0.260, 0.275});
}

void covariance(const Run& run) {
  score_one_change(run, 2500, covariance_series, kCovarianceChange, {kRegularised},
                   {"covariance, exact", 0.150, 0.300});
  AnalysisOptions adaptive = kAdaptive;
  adaptive.products = products_among(polynomial_names({"a", "b", "c", "d"}));
  score_one_change(run, 2500, covariance_series, kCovarianceChange, {adaptive},
                   {"covariance, adaptive, exact", {}, 0.300});
}

std::vector<int> changes_in(const Eigen::MatrixXd& series, AnalysisOptions options,
                            double significance, std::uint64_t seed) {
  options.seed = derive_seed(seed, 0);
  options.beta_prior.variance = kSegmentVariance;
  std::vector<int> modes;
  for (const auto& change : analyse_changes(series, options, {.significance = significance})) {
    modes.push_back(change.mode);
  }
  return modes;
}

void several(const Run& run) {
  const auto score_with = [&](const AnalysisOptions& options, double significance, Score score) {
    if (!run.wants(score)) return;
    for (const std::uint64_t seed : run.seeds(1000)) {
      const auto found = changes_in(several_changes_series(seed), options, significance, seed);
      score.values.push_back(
          adjusted_rand_index(found, {kSeveralChanges.begin(), kSeveralChanges.end()}, 250));
    }
    print(score);
  };
  score_with(kPaper, 1, {"several changes, significance 1, adjusted Rand", 0.710, 0.715});
  score_with(kPaper, 0.05, {"several changes, default, adjusted Rand", {}, 0.715});
  score_with(kAdaptive, 0.05, {"several changes, adaptive, adjusted Rand", {}, 0.715});
}

void false_alarms(const Run& run) {
  for (const auto& [rows, columns] : {std::pair{20, 1}, {50, 1}, {50, 36}, {1000, 1}}) {
    for (const double correlation : {0.0, 0.5, 0.9}) {
      Score score{"no change, " + std::to_string(rows) + " x " + std::to_string(columns) +
                  ", AR(1) " + std::to_string(correlation).substr(0, 3) + ", p at most 0.05"};
      if (!run.wants(score)) continue;
      for (const std::uint64_t seed : run.seeds(1000)) {
        // The fit does not decide whether there is a step or a drift.
        const AnalysisOptions options{.iterations = 20, .chains = 1, .seed = derive_seed(seed, 0)};
        const auto change = analyse_change(noise(rows, columns, seed, correlation), options);
        score.values.push_back(change.test.p_value <= 0.05 ? 1 : 0);
      }
      print(score);
    }
  }
  const auto score_with = [&](AnalysisOptions options, double significance,
                              const std::string& name) {
    options.iterations = 20;  // the final fit does not decide whether there is a change
    Score score{"no change, 1000 x 1, several changes, " + name + ", any found"};
    if (!run.wants(score)) return;
    for (const std::uint64_t seed : run.seeds(500)) {
      score.values.push_back(
          changes_in(noise(1000, 1, seed), options, significance, seed).empty() ? 0 : 1);
    }
    print(score);
  };
  score_with(kPaper, 1, "significance 1");
  score_with(kPaper, 0.05, "default");
  score_with(kAdaptive, 0.05, "adaptive");
}

constexpr std::array<std::pair<std::string_view, void (*)(const Run&)>, 6> kSimulations{
    {{"experiment1", experiment_1},
     {"experiment2", experiment_2},
     {"mixed", mixed},
     {"covariance", covariance},
     {"several", several},
     {"no-change", false_alarms}}};

}  // namespace
}  // namespace topowatch::simulations

int main(int argc, char** argv) {
  using namespace topowatch::simulations;
  const std::string_view name = argc > 1 ? argv[1] : "all";
  const double share = argc > 2 ? std::strtod(argv[2], nullptr) : 1;
  const std::uint64_t seed = argc > 3 ? std::strtoull(argv[3], nullptr, 10) : 1;
  const auto wanted = [&](const auto& entry) { return name == "all" || name == entry.first; };
  if (!(share > 0 && share <= 100) ||
      std::none_of(kSimulations.begin(), kSimulations.end(), wanted)) {
    std::fputs(
        "usage: bench_simulations [all|experiment1|experiment2|mixed|covariance|several|no-change] "
        "[SHARE] [SEED] [ROWS]\n",
        stderr);
    return 2;
  }
  print_heading();
  for (std::size_t i = 0; i < kSimulations.size(); ++i) {
    if (!wanted(kSimulations[i])) continue;
    kSimulations[i].second({share, topowatch::derive_seed(seed, i), argc > 4 ? argv[4] : ""});
  }
}
