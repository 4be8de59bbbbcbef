#include "core/steps/mean_shift.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/bclr/random.hpp"
#include "core/bclr/sampler.hpp"
#include "core/steps/least_squares.hpp"
#include "core/steps/tuning.hpp"

// The largest shift in any column, against the same in series rebuilt from shuffled AR(1)
// innovations. Whole rows are shuffled, which keeps the columns' correlations and their tails.

namespace topowatch {
namespace {

// The clearest shift. Its `statistic` is for now the share of the variance that it explains.
Shift scan_column(const Eigen::ArrayXd& column, int margin) {
  const int rows = static_cast<int>(column.size());
  if (rows < 2 * margin) return {};
  const double mean = column.mean();
  Shift shift;
  double sum = 0, best_sum = 0, explained = 0;
  for (int k = 1; k <= rows - margin; ++k) {
    sum += column[k - 1] - mean;
    const double pairs = static_cast<double>(k) * (rows - k);
    if (sum * sum > explained * pairs && k >= margin) {
      explained = sum * sum / pairs;
      best_sum = sum;
      shift.kappa = k;
    }
  }
  const double total = (column - mean).square().sum();
  if (shift.kappa == 0 || total < 1e-20) return {};
  shift.statistic = std::min(rows * explained / total, 1 - 1e-12);

  const auto lagged_products = [&](int first, int count, double level) {
    return ((column.segment(first, count - 1) - level) *
            (column.segment(first + 1, count - 1) - level))
        .sum();
  };
  const int after = rows - shift.kappa;
  const double products = lagged_products(0, shift.kappa, mean + best_sum / shift.kappa) +
                          lagged_products(shift.kappa, after, mean - best_sum / after);
  const double sample = products / (total * (1 - shift.statistic));
  // Fitting two means and the best row between them takes about this much off the estimate.
  shift.autocorrelation = sample + (4 + 8 * std::max(sample, 0.0)) / rows;
  return shift;
}

// Each estimate moves towards their mean, by the share of their spread that is sampling error.
// One column in dozens would otherwise seem less correlated than it is, and give a false shift.
void pool_autocorrelations(std::vector<Shift>& shifts, const std::vector<ShiftColumn>& columns) {
  double count = 0, sum = 0, squares = 0, values = 0;
  for (std::size_t j = 0; j < shifts.size(); ++j) {
    if (shifts[j].kappa == 0) continue;
    ++count;
    sum += shifts[j].autocorrelation;
    squares += shifts[j].autocorrelation * shifts[j].autocorrelation;
    values += static_cast<double>(columns[j].values.size());
  }
  if (count < 4) return;
  const double mean = sum / count;
  const double error = (count - 3) * 1.5 * count / values;
  const double pull = error / std::max(squares - sum * mean, error);
  for (Shift& shift : shifts) shift.autocorrelation += pull * (mean - shift.autocorrelation);
}

// The mean size of a move from one value to the next, which a few wild ones cannot raise much.
// Where most moves are 0, as in a rare category, the spikes are the signal, and it is infinite.
double usual_move(const Eigen::VectorXd& values) {
  constexpr double kLargestMoves = 10;
  const Eigen::Index count = values.size() - 1;
  const Eigen::ArrayXd moves = (values.head(count) - values.tail(count)).cwiseAbs();
  if (2 * (moves == 0).count() >= count) return INFINITY;
  return moves.min(kLargestMoves * median_of({moves.data(), moves.data() + count})).mean();
}

Eigen::VectorXd cut_spikes(const Eigen::VectorXd& values) {
  constexpr Eigen::Index kWindow = 5;
  constexpr double kLargestSteps = 2.5;
  Eigen::VectorXd cut = values;
  if (values.size() < kWindow) return cut;
  const double reach = kLargestSteps * usual_move(values);
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    const double median =
        median_of(neighbours_of(std::span(values.data(), values.size()), i, kWindow / 2));
    cut[i] = std::clamp(values[i], median - reach, median + reach);
  }
  return cut;
}

constexpr int kReplicates = 999;
constexpr int kMargin = 3;
constexpr int kMostBlocks = 200, kCoarseBlocks = 64;

int block_start(Eigen::Index block, Eigen::Index blocks, Eigen::Index rows) {
  return static_cast<int>(block * rows / blocks);
}

// Averages the rows in blocks, which bounds the cost. It also brings out a slow wander under white
// noise, which an AR(1) fit to single rows would miss.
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
  // `memory` is the autocorrelation if nothing changed. The autocorrelation around the shift's two
  // means would not do: it is too low exactly when a wander looks like a shift, so the p-value
  // would be too small. `memory` is corrected for its bias, and a strong one is taken nearly a
  // standard error higher.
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

// The largest shift's statistic in each replicate, in rising order.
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
  std::ranges::sort(statistics);
  return statistics;
}

// Past the tenth largest replicate the tail is taken as exponential, with the scale of the largest
// fifty, and no lighter than chi-squared's.
double p_value(double statistic, const std::vector<double>& null) {
  constexpr int kCounted = 10, kFitted = 50;
  const auto as_large = null.end() - std::ranges::lower_bound(null, statistic - 1e-9);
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

std::vector<Shift> scan_shifts(const std::vector<ShiftColumn>& columns) {
  std::vector<Shift> shifts;
  shifts.reserve(columns.size());
  for (const auto& [values, margin] : columns) shifts.push_back(scan_column(values, margin));
  pool_autocorrelations(shifts, columns);
  for (std::size_t j = 0; j < shifts.size(); ++j) {
    Shift& shift = shifts[j];
    const double rows = std::max<double>(columns[j].values.size(), 2);
    const double rho = shift.autocorrelation = std::clamp(shift.autocorrelation, 0.0, 1 - 2 / rows);
    const double ratio = shift.statistic / (1 - shift.statistic);
    shift.statistic = rows * std::log1p(ratio * (1 - rho) / (1 + rho));
  }
  return shifts;
}

std::vector<Shift> scan_shifts(const Eigen::MatrixXd& table, int margin) {
  std::vector<Readings> readings;
  std::vector<ShiftColumn> columns;
  for (Eigen::Index j = 0; j < table.cols(); ++j) {
    const Readings& own = readings.emplace_back(column_of(table, j));
    columns.push_back({Eigen::ArrayXd::Map(own.values.data(), own.count()), margin});
  }
  std::vector<Shift> shifts = scan_shifts(columns);
  for (std::size_t j = 0; j < shifts.size(); ++j) {
    if (shifts[j].kappa > 0) shifts[j].kappa = readings[j].rows[shifts[j].kappa];
  }
  return shifts;
}

std::vector<Shift>::const_iterator clearest(const std::vector<Shift>& shifts) {
  return std::ranges::max_element(
      shifts, [](const Shift& a, const Shift& b) { return a.statistic < b.statistic; });
}

double lead_of_step_over_drift(const Eigen::MatrixXd& table, int margin,
                               std::span<const double> cause) {
  const int rows = static_cast<int>(table.rows());
  if (rows < 2 * margin + 2) return 0;
  const Eigen::MatrixXd cut = without_spikes(table);
  Eigen::ArrayXd lead = Eigen::ArrayXd::Zero(rows);  // by the step's row
  for (Eigen::Index j = 0; j < cut.cols(); ++j) {
    const Eigen::ArrayXd column = cut.col(j).array().isNaN().select(0, cut.col(j));
    const double total = column.square().sum();
    if (total == 0) continue;
    const auto statistic = [&](double misfit) { return -rows * std::log(misfit / total + 1e-9); };
    LeastSquares line(2), parabola(3), follower(2);
    double sum = 0;
    for (int row = 0; row < rows; sum += column[row++]) {
      const double x = static_cast<double>(row) / rows;
      line.add({1, x}, column[row]);
      parabola.add({1, x, x * x}, column[row]);
      follower.add({1, cause.empty() ? x : cause[row]}, column[row]);
      if (row > 0) lead[row] += statistic(total - sum * sum / (x * (rows - row)));
    }
    lead -= std::max(statistic(std::min(line.misfit(), follower.misfit())),
                     statistic(parabola.misfit()) - std::log(rows));
  }
  return lead.segment(margin, rows - 2 * margin + 1).maxCoeff();
}

Eigen::MatrixXd without_spikes(const Eigen::MatrixXd& features) {
  Eigen::MatrixXd result = features;
  for (Eigen::Index j = 0; j < features.cols(); ++j) {
    const Readings readings(column_of(features, j));
    const Eigen::VectorXd cut =
        standardise(cut_spikes(Eigen::VectorXd::Map(readings.values.data(), readings.count())));
    for (int i = 0; i < readings.count(); ++i) result(readings.rows[i], j) = cut[i];
  }
  return result;
}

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
