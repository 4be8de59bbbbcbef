#include "core/detector/explain/locate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/bclr/sampler.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostDrivers = 5;
constexpr std::size_t kMostPosteriorEntries = 100;
constexpr double kLeastListedMass = 5e-4;

// With 36 free coefficients BCLR can split a short window anywhere, even at a mere key frame. So a
// feature's prior spread follows how far the test saw it shift.
std::vector<double> prior_weights(const LocateRequest& request) {
  if (request.shifts.empty()) return std::vector<double>(request.names.size(), 1);
  double largest = 1e-9;
  for (const double shift : request.shifts) largest = std::max(largest, std::abs(shift));
  std::vector<double> weights = request.shifts;
  for (double& weight : weights) weight /= largest;
  return weights;
}

BetaPrior focused_prior(const LocateRequest& request) {
  const BetaPrior& given = request.prior;
  if (!given.covariance.empty()) return given;
  const std::vector<double> weights = prior_weights(request);
  const std::size_t columns = weights.size();
  BetaPrior prior{given.mean, std::vector<double>(columns * columns), given.variance};
  prior.mean.resize(columns);
  for (std::size_t j = 0; j < columns; ++j)
    prior.covariance[j * columns + j] = given.variance * (weights[j] * weights[j] + 1e-3);
  return prior;
}

// A change among saved rows happened before the first frame of this run.
void move_past_saved_rows(const Observations& rows, std::vector<double>& probability) {
  for (std::size_t k = 0; rows[k]->frame < 0; ++k) {
    probability[k + 1] += probability[k];
    probability[k] = 0;
  }
}

// The change may have begun at any frame that was skipped before a row, so they share its mass.
std::vector<std::pair<std::int64_t, double>> posterior_by_frame(
    const Observations& rows, const std::vector<double>& probability, std::size_t mode) {
  std::vector<std::size_t> likely;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (k == mode || probability[k] >= kLeastListedMass) likely.push_back(k);
  }
  std::ranges::stable_sort(
      likely, [&](std::size_t a, std::size_t b) { return probability[a] > probability[b]; });
  std::vector<std::pair<std::int64_t, double>> posterior;
  for (const std::size_t k : likely) {
    const std::int64_t frames = rows[k]->skipped + 1;
    for (std::int64_t back = 0; back < frames && posterior.size() < kMostPosteriorEntries; ++back) {
      posterior.emplace_back(rows[k]->frame - back, probability[k] / frames);
    }
  }
  std::ranges::sort(posterior);
  return posterior;
}

std::vector<Driver> drivers_of(const LocateRequest& request, const Eigen::MatrixXd& table,
                               const GibbsResult& result, Eigen::Index row) {
  std::vector<Driver> drivers;
  for (Eigen::Index j = 0; j < table.cols(); ++j) {
    // A coefficient's sign can oppose its feature's move when features are correlated.
    const bool rose = table.col(j).tail(table.rows() - row).mean() > table.col(j).head(row).mean();
    drivers.push_back({request.names[j], result.snr[j], rose});
  }
  std::ranges::stable_sort(drivers, [](const Driver& a, const Driver& b) { return a.snr > b.snr; });
  drivers.resize(std::min(drivers.size(), kMostDrivers));
  return drivers;
}

LocateRequest newest_of(LocateRequest request, std::size_t rows) {
  request.rows.erase(request.rows.begin(),
                     request.rows.end() - std::min(rows, request.rows.size()));
  return request;
}

}  // namespace

Eigen::MatrixXd table_of(const Observations& rows) {
  Eigen::MatrixXd table(rows.size(), rows.front()->features.size());
  for (Eigen::Index i = 0; i < table.rows(); ++i)
    std::ranges::copy(rows[i]->features, table.row(i).begin());
  return table;
}

Location locate_change(const LocateRequest& request) {
  const Observations& rows = request.rows;
  const Eigen::MatrixXd table = table_of(rows);
  const std::vector<double>& row_prior = request.kappa_log_prior;
  // When the rows differ greatly the chain hardly moves, so it starts at the prior's mode.
  const int likeliest = row_prior.empty() ? 0 : posterior_mode(row_prior);
  GibbsResult result = sample_changepoint(
      table, {.burn_in = request.sweeps / 5,
              .kept_sweeps = request.sweeps - request.sweeps / 5,
              .seed = request.seed,
              .beta_prior = focused_prior(request),
              .kappa_log_prior = row_prior,
              .start_beta = request.shifts.empty() ? request.start_beta : prior_weights(request),
              .start_kappa = likeliest,
              .intercept = request.intercept});
  std::vector<double>& probability = result.change_probability;
  move_past_saved_rows(rows, probability);
  const int row = posterior_mode(probability);
  const auto [first, last] = credible_interval(probability);
  const Observation& earliest = *rows[std::min(first, row)];
  return {
      .age = rows.size() - row,
      .change = {.frame = rows[row]->frame,
                 .detected_frame = rows.back()->frame,
                 .seconds = rows[row]->seconds,
                 .detected_seconds = rows.back()->seconds,
                 .probability = probability[row] / (rows[row]->skipped + 1),
                 .interval = {earliest.frame - earliest.skipped, rows[std::max(last, row)]->frame},
                 .posterior = posterior_by_frame(rows, probability, row),
                 .drivers = drivers_of(request, table, result, row),
                 .during_gap = rows[row]->after_gap},
      .last_beta = std::move(result.last_beta)};
}

Location locate_balanced(const LocateRequest& request, std::size_t rough_age) {
  LocateRequest rough = newest_of(request, 2 * rough_age);
  rough.sweeps /= 4;
  return locate_change(newest_of(request, std::max(2 * locate_change(rough).age, rough_age + 1)));
}

}  // namespace topowatch
