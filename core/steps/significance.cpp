// The largest shift in any column, against the same in series rebuilt from shuffled AR(1)
// innovations. Whole rows are shuffled, which keeps the columns' correlations and their tails.
#include "core/steps/significance.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/bclr/random.hpp"
#include "core/steps/shift_scan.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

constexpr int kReplicates = 999;
constexpr int kMargin = 3;
constexpr int kMostBlocks = 200, kCoarseBlocks = 64;

int block_start(Eigen::Index block, Eigen::Index blocks, Eigen::Index rows) {
  return static_cast<int>(block * rows / blocks);
}

// Means of blocks bound the cost, and a slow wander under white noise, which AR(1) would miss in
// the rows, shows in them.
ShiftColumn block_means(const Readings& readings, int most_blocks) {
  const int rows = readings.count();
  if (rows < kFewestTestedRows) return {};
  const Eigen::Map<const Eigen::ArrayXd> values(readings.values.data(), rows);
  const int blocks = rows / ((rows - 1) / most_blocks + 1);
  Eigen::ArrayXd means(blocks);
  for (int b = 0; b < blocks; ++b) {
    const int first = block_start(b, blocks, rows);
    means[b] = values.segment(first, block_start(b + 1, blocks, rows) - first).mean();
  }
  return {means - means.mean(), (kMargin * blocks - 1) / rows + 1};
}

// A column as AR(1) innovations, from which its replicates are built.
struct NullModel {
  // `memory` is the autocorrelation if nothing changed. That about the two means is too low just
  // when a wander looks like a shift, and replicates made with it would make the wander seem rare.
  // It is corrected for its bias, and a strong one is taken nearly a standard error higher.
  NullModel(const Eigen::ArrayXd& column, const Shift& shift) : innovations(column) {
    const Eigen::Index count = column.size();
    if (count == 0) return;
    const auto rows = static_cast<double>(count);
    const double moves = (column.tail(count - 1) - column.head(count - 1)).square().sum();
    const double sample = 1 - moves / (2 * column.square().sum() + 1e-300);
    const double error = std::sqrt(std::max(1 - sample * sample, 0.0) / rows);
    const double corrected = sample + (1 + 3 * sample) / rows + std::max(sample, 0.0) * error;
    const double rho = shift.autocorrelation;
    memory = std::min(std::max(corrected, rho), 1 - 1 / rows);
    innovations[0] *= std::sqrt(1 - rho * rho);
    innovations.tail(count - 1) -= rho * column.head(count - 1);
    innovations -= innovations.mean();
  }

  // `order` may count further than this column, which has gaps.
  void rebuild(const std::vector<int>& order, Eigen::ArrayXd& replicate) const {
    Eigen::Index row = 0;
    double value = 0;
    for (const int i : order) {
      if (i >= innovations.size()) continue;
      value = row == 0 ? innovations[i] / std::sqrt(1 - memory * memory)
                       : memory * value + innovations[i];
      replicate[row++] = value;
    }
  }

  Eigen::ArrayXd innovations;
  double memory = 0;
};

// Rising.
std::vector<double> null_statistics(std::vector<ShiftColumn> columns,
                                    const std::vector<Shift>& shifts, std::uint64_t seed) {
  std::vector<NullModel> models;
  int rows = 0;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    models.emplace_back(columns[j].values, shifts[j]);
    rows = std::max(rows, static_cast<int>(columns[j].values.size()));
  }
  Random random(seed);
  std::vector<int> order(rows);
  std::iota(order.begin(), order.end(), 0);
  std::vector<double> statistics(kReplicates);
  for (double& statistic : statistics) {
    for (int i = rows - 1; i > 0; --i) std::swap(order[i], order[random.between(0, i)]);
    for (std::size_t j = 0; j < columns.size(); ++j) models[j].rebuild(order, columns[j].values);
    statistic = clearest(scan_shifts(columns))->statistic;
  }
  std::sort(statistics.begin(), statistics.end());
  return statistics;
}

// Past the tenth largest replicate the tail is taken as exponential, with the scale of the largest
// fifty, and no lighter than chi-squared's.
double p_value(double statistic, const std::vector<double>& null) {
  constexpr int kCounted = 10, kFitted = 50;
  const auto as_large = null.end() - std::lower_bound(null.begin(), null.end(), statistic - 1e-9);
  if (as_large >= kCounted) return static_cast<double>(as_large + 1) / (kReplicates + 1);
  const double excess =
      std::reduce(null.end() - kFitted, null.end()) / kFitted - null.end()[-kFitted - 1];
  return std::exp((null.end()[-kCounted] - statistic) / std::max(excess, 2.0)) * kCounted /
         (kReplicates + 1);
}

// Values that are skewed or tied, and autocorrelated too, come in bursts that no AR(1) series
// has. `values` are standardised.
bool is_bursty(const std::vector<double>& values) {
  constexpr double kLeastAutocorrelation = 0.12;
  double cubes = 0, products = 0, ties = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    cubes += values[i] * values[i] * values[i];
    products += values[i] * values[i - 1];
    ties += values[i] == values[i - 1] ? 1 : 0;
  }
  const auto count = static_cast<double>(values.size());
  return products > kLeastAutocorrelation * count &&
         (std::abs(cubes) > step_tests::kMostSkewness * count || 2 * ties > count);
}

ChangeTest test_blocks(const std::vector<Readings>& table, int most_blocks,
                       const TestOptions& options) {
  std::vector<ShiftColumn> columns;
  columns.reserve(table.size());
  for (const Readings& readings : table) columns.push_back(block_means(readings, most_blocks));
  const std::vector<Shift> shifts = scan_shifts(columns);
  const auto shift = clearest(shifts);
  if (shift->kappa == 0) return {};
  if (shift->statistic < options.least_statistic) return {.statistic = shift->statistic};
  const auto null = null_statistics(columns, shifts, options.seed);
  const int feature = static_cast<int>(shift - shifts.begin());
  const Readings& own = table[feature];
  return {.p_value = p_value(shift->statistic, null),
          .statistic = shift->statistic,
          .threshold = null.end()[-(kReplicates + 1) / 20],
          .feature = feature,
          .kappa = own.rows[block_start(shift->kappa, columns[feature].values.size(), own.count())],
          .autocorrelation = shift->autocorrelation};
}

}  // namespace

ChangeTest test_for_change(const Eigen::MatrixXd& features, const TestOptions& options) {
  if (features.rows() < kFewestTestedRows || features.cols() == 0) return {};
  const Eigen::MatrixXd cut = without_spikes(features);
  std::vector<Readings> table;
  table.reserve(cut.cols());
  for (Eigen::Index j = 0; j < cut.cols(); ++j) {
    std::vector<double>& values = table.emplace_back(column_of(cut, j)).values;
    if (is_bursty(values)) values = normal_scores(values);
  }
  const ChangeTest fine = test_blocks(table, kMostBlocks, options);
  if (features.rows() <= 2L * kCoarseBlocks || fine.p_value > options.coarse_level) return fine;
  ChangeTest coarse = test_blocks(table, kCoarseBlocks, {options.seed});
  coarse.kappa = fine.kappa;
  return coarse.p_value > options.coarse_level ? coarse : fine;
}

}  // namespace topowatch
