#include "analyze/method/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "analyze/method/segment_fit.hpp"
#include "analyze/method/trends.hpp"
#include "core/require.hpp"

namespace topowatch {
namespace {

constexpr int kMostDraws = 2500;

// Whether the posterior has found this step.
bool points_at(const ChangeAnalysis& change, int step) {
  constexpr int kSlack = 2;
  constexpr double kLeastMass = 0.2;
  const std::vector<double>& mass = change.change_probability;
  const int end = std::min(step + kSlack + 1, static_cast<int>(mass.size()));
  return std::reduce(mass.begin() + std::max(step - kSlack, 0), mass.begin() + end) > kLeastMass;
}

std::vector<int> others_than(const Movement& chosen, const std::vector<SharedMovement>& all) {
  std::vector<int> rows;
  for (const Movement& movement : all) {
    if (&movement != &chosen) rows.push_back(movement.first);
  }
  return rows;
}

ChangeAnalysis fit_whole(const Eigen::MatrixXd& features, const ChangeTest& shift,
                         const AnalysisOptions& options) {
  const int rows = static_cast<int>(features.rows());
  Segment whole{.rows = rows, .kappa_log_prior = kappa_log_prior(options.kappa_prior, rows)};
  whole.start_kappa = options.kappa_prior.mode > 0 ? options.kappa_prior.mode : shift.kappa;
  ChangeAnalysis change = fit_segment(features, whole, options, kMostDraws);
  change.test = shift;
  return change;
}

// Uses the paper's fit of the whole series if it finds one of the plain steps. Otherwise other
// steps or a drift have misled it, and the clearest step is fitted between its neighbours.
ChangeAnalysis fit_among_plain_steps(const Eigen::MatrixXd& features, const Trends& trends,
                                     const ChangeTest& shift, const AnalysisOptions& options) {
  const std::vector<SharedMovement>& steps = trends.plain_steps();
  ChangeAnalysis change = fit_whole(features, shift, options);
  auto step = std::ranges::find_if(
      steps, [&](const Movement& each) { return points_at(change, each.first); });
  const bool alone = steps.size() == 1 && trends.drifts().empty();
  if (step == steps.end()) {
    step = steps.begin();
    if (!alone && options.kappa_prior.mode == 0) {
      int first = 0, end = static_cast<int>(features.rows());
      for (const Movement& other : steps) {
        if (other.first < step->first) first = std::max(first, other.first);
        if (other.first > step->first) end = std::min(end, other.first);
      }
      change = fit_plain_step(trends, *step, {first, end - first}, options, kMostDraws);
    }
  }
  if (!alone || step->p_value() < shift.p_value) change.test = test_of(*step);
  change.on_drift = trends.drifts_at(change.mode);
  change.other_changes = others_than(*step, steps);
  return change;
}

}  // namespace

std::vector<double> kappa_log_prior(const KappaPrior& prior, int rows) {
  require(prior.mode >= 0 && prior.mode < rows,
          "the mode of the prior on kappa must be between 1 and " + std::to_string(rows - 1));
  require(prior.nu >= 0 && prior.nu <= 1, "nu must be between 0 and 1");
  std::vector<double> log_prior(rows, 0.0);
  if (prior.mode == 0) return log_prior;
  // kappa - 1 counts the successes in rows - 2 trials, each with the chance mode / rows.
  const double odds = static_cast<double>(prior.mode) / (rows - prior.mode);
  for (int k = 2; k < rows; ++k) {
    log_prior[k] = log_prior[k - 1] + prior.nu * std::log(odds * (rows - k) / (k - 1));
  }
  return log_prior;
}

BetaPrior data_driven_prior(const Eigen::MatrixXd& beta_draws) {
  const Eigen::Index features = beta_draws.cols();
  require(beta_draws.rows() > features,
          "a prior for " + std::to_string(features) +
              " features needs more draws than that: raise the iterations");
  const Eigen::RowVectorXd mean = beta_draws.colwise().mean();
  const Eigen::MatrixXd centred = beta_draws.rowwise() - mean;
  BetaPrior prior{{mean.begin(), mean.end()}};
  for (const auto& one : centred.colwise()) {
    for (const auto& other : centred.colwise())
      prior.covariance.push_back(one.dot(other) / static_cast<double>(centred.rows() - 1));
  }
  return prior;
}

ChangeAnalysis analyse_change(const Eigen::MatrixXd& features, const AnalysisOptions& options) {
  check_analysis(features, options);
  const int rows = static_cast<int>(features.rows());
  kappa_log_prior(options.kappa_prior, rows);  // refuses a wrong one, whatever is found
  const AgreementOptions agreement{usual_distance(rows), 0.05, options.scene_votes};
  const Trends trends(features, agreement, options.clock, options.parallel_for);
  const ChangeTest shift = test_for_change(features, {options.seed, 0, options.coarse_level()});
  if (!trends.plain_steps().empty()) return fit_among_plain_steps(features, trends, shift, options);

  const std::vector<SharedMovement>& drifts = trends.drifts();
  const bool shifts = shift.p_value <= agreement.significance;
  if (drifts.empty() || (shifts && !trends.is_drift(shift, 0, rows)))
    return fit_whole(features, shift, options);
  ChangeAnalysis change = fit_drift(features, drifts.front(), options, kMostDraws);
  change.other_changes = others_than(drifts.front(), drifts);
  return change;
}

}  // namespace topowatch
