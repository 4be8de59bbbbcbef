#include "core/steps/shift_scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/bclr/standardise.hpp"
#include "core/steps/least_squares.hpp"

namespace topowatch {
namespace {

// Gives the share of the variance that the shift explains as its statistic.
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
    std::array<double, kWindow> near{};
    std::copy_n(&values[std::clamp<Eigen::Index>(i - 2, 0, values.size() - kWindow)], kWindow,
                near.begin());
    std::sort(near.begin(), near.end());
    cut[i] = std::clamp(values[i], near[2] - reach, near[2] + reach);
  }
  return cut;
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
  return std::max_element(shifts.begin(), shifts.end(),
                          [](const Shift& a, const Shift& b) { return a.statistic < b.statistic; });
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

}  // namespace topowatch
