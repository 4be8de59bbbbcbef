#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace topowatch {

inline constexpr double kGap = std::numeric_limits<double>::quiet_NaN();

// Summary statistics of a column's numbers. Differences are not taken across missing values.
struct Tally {
  std::size_t count = 0, steps = 0, up = 0, down = 0;
  double sum = 0, low = kGap, high = kGap, last = kGap, first_step = kGap;
  bool even = true, whole = true;  // of the steps

  explicit Tally(std::span<const double> values = {}) {
    for (const double value : values) add(value);
  }
  void add(double value) {
    const double step = value - last;
    last = value;
    if (std::isnan(value)) return;
    ++count;
    sum += value;
    low = std::fmin(low, value);
    high = std::fmax(high, value);
    if (std::isnan(step)) return;
    if (steps++ == 0) first_step = step;
    if (step != 0) ++(step > 0 ? up : down);
    even = even && std::abs(step - first_step) <= 1e-3 * std::abs(first_step);
    whole = whole && step == std::round(step);
  }
  [[nodiscard]] bool is_far(double value) const {
    return value < low - (high - low) || value > high + (high - low);
  }
};

}  // namespace topowatch
