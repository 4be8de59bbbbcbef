#pragma once

#include <span>
#include <vector>

#include "core/quantile.hpp"

namespace topowatch {

// The values of a column that are not missing. NaN marks a missing one, in every test of this
// folder.
struct Readings {
  // `clock` rises, and says when each row was taken, in units of the usual time between two rows.
  // Without it, the rows are evenly spaced.
  explicit Readings(std::span<const double> column, std::span<const int> clock = {});

  [[nodiscard]] int count() const { return static_cast<int>(values.size()); }
  // The index of the first value at or after this row.
  [[nodiscard]] int index_of(int row) const;

  std::vector<double> values;
  std::vector<int> rows, ticks;
};

// Noise of variance 1: a first-order autoregression, seen through white noise.
struct NoiseModel {
  double memory = 0;  // the autoregression's coefficient, below 1
  double wander = 0;  // its share of the variance
};

// The models that a series of this length is held against, white noise first. A wander that is
// slower than the slowest of them counts as drift.
std::vector<NoiseModel> noise_models(int rows);

// Kalman's filter, which turns such noise into independent values of variance 1, a row at a time.
class Whitener {
 public:
  explicit Whitener(const NoiseModel& noise);

  // `expected` is the filter's state for one series, and starts at 0.
  double whiten(double value, double& expected) const {
    const double surprise = value - expected;
    expected = noise_.memory * (expected + gain_ * surprise);
    return surprise * scale_;
  }
  void next_row();
  // Passes over rows without a value. Multiply each state by the result.
  double skip(int rows);
  [[nodiscard]] double scale() const { return scale_; }

 private:
  void set_state_variance(double state_variance);

  NoiseModel noise_;
  double state_variance_ = 0;  // the variance of the wander, given the rows before
  double gain_ = 0, scale_ = 1;
};

// The 2 * reach + 1 values around `row`. Near an end the window shifts inwards.
std::span<const double> neighbours_of(std::span<const double> values, int row, int reach);
// Near an end the window narrows, or a steep start would pass for outliers.
double median_around(std::span<const double> values, int row, int reach);

// The z that a standard normal exceeds with this probability.
double normal_upper_quantile(double tail);
// The normal values of the same ranks. Ties are broken at random, in the same way every time.
std::vector<double> normal_scores(std::span<const double> values);

// The deviation of the noise from one row to the next. Steps, outliers and a steady slope leave it
// as it is.
double jitter_of(std::span<const double> values);

// Runs of up to `longest` rows that stand far from their neighbours become the neighbours' median.
std::vector<double> without_outliers(std::span<const double> values, int longest);

}  // namespace topowatch
