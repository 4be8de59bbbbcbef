#pragma once

#include <span>

// The vector loops of standardising and smoothing. They round exactly as NumPy and SciPy do: in the
// nearly flat parts of a picture, the last bit decides how many pairs a diagram has.

namespace topowatch {

// Rows of doubles have room for this many values past their end, which may be read and written.
inline constexpr int kRowSlack = 32;

struct Moments {
  double mean = 0;
  double deviation = 0;
};

// The moments are not finite if any pixel is not.
Moments moments_of(std::span<const float> pixels);

void standardise_row(std::span<const float> pixels, Moments moments, double* out);

// A symmetric filter. With r + 1 weights from the centre outwards, `taps` has 2r + 1 rows.
void filter_rows(const double* const* taps, std::span<const double> weights, int width,
                 double* out);

// Adds in the same order as NumPy's sum.
double pairwise_sum(std::span<const double> values);

}  // namespace topowatch
