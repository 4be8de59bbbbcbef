#include "core/embedding/pixel_rows.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/embedding/pixel_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace topowatch::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t kPartialSums = 8;
using Doubles = hn::CappedTag<double, kPartialSums>;
using Vector = hn::Vec<Doubles>;

HWY_INLINE Vector load(const float* at) {
  return hn::PromoteTo(Doubles(), hn::LoadU(hn::Rebind<float, Doubles>(), at));
}
HWY_INLINE Vector load(const double* at) { return hn::LoadU(Doubles(), at); }

// Sums the values, or their squared distances from `centre`: halves, down to blocks of at most 128
// that are summed in eight interleaved parts.
template <bool kSquares, class T>
double sum_halves(const T* values, std::size_t count, double centre) {
  if (count > 128) {
    const std::size_t half = count / 2 / kPartialSums * kPartialSums;
    return sum_halves<kSquares>(values, half, centre) +
           sum_halves<kSquares>(values + half, count - half, centre);
  }
  const Doubles d;
  const std::size_t whole = count / kPartialSums * kPartialSums;
  std::array<double, kPartialSums> part;
  for (std::size_t lane = 0; lane < kPartialSums; lane += hn::Lanes(d)) {
    Vector sum = hn::Zero(d);
    for (std::size_t i = lane; i < whole; i += kPartialSums) {
      Vector term = load(values + i);
      if constexpr (kSquares) {
        term = hn::Sub(term, hn::Set(d, centre));
        term = hn::Mul(term, term);
      }
      sum = hn::Add(sum, term);
    }
    hn::StoreU(sum, d, &part[lane]);
  }
  double sum =
      ((part[0] + part[1]) + (part[2] + part[3])) + ((part[4] + part[5]) + (part[6] + part[7]));
  for (std::size_t i = whole; i < count; ++i) {
    sum += kSquares ? (values[i] - centre) * (values[i] - centre) : values[i];
  }
  return sum;
}

template <bool kSquares, class T>
double sum_all(std::span<const T> values, double centre) {
  constexpr std::size_t kChunk = 8192;
  double sum = 0;
  for (std::size_t first = 0; first < values.size(); first += kChunk) {
    sum += sum_halves<kSquares>(&values[first], std::min(kChunk, values.size() - first), centre);
  }
  return sum;
}

double sum_doubles(std::span<const double> values) { return sum_all<false>(values, 0); }

Moments moments(std::span<const float> pixels) {
  const auto count = static_cast<double>(pixels.size());
  const double mean = sum_all<false>(pixels, 0) / count;
  return {.mean = mean, .deviation = std::sqrt(sum_all<true>(pixels, mean) / count)};
}

void standardise(std::span<const float> pixels, Moments moments, double* out) {
  const Doubles d;
  const Vector mean = hn::Set(d, moments.mean), deviation = hn::Set(d, moments.deviation);
  std::size_t x = 0;
  for (; x + hn::Lanes(d) <= pixels.size(); x += hn::Lanes(d)) {
    hn::StoreU(hn::Div(hn::Sub(load(&pixels[x]), mean), deviation), d, out + x);
  }
  for (; x < pixels.size(); ++x) out[x] = (pixels[x] - moments.mean) / moments.deviation;
}

HWY_INLINE Vector add_pair(Vector sum, const double* before, const double* after, Vector weight) {
  return hn::Add(sum, hn::Mul(hn::Add(load(before), load(after)), weight));
}

// Four vectors at a time, to hide the latency of sums whose order is fixed.
void filter(const double* const* taps, std::span<const double> weights, int width, double* out) {
  static_assert(4 * kPartialSums <= kRowSlack);
  const Doubles d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int radius = static_cast<int>(weights.size()) - 1;
  for (int x = 0; x < width; x += 4 * lanes) {
    const double* centre = taps[radius] + x;
    Vector weight = hn::Set(d, weights[0]);
    Vector sum0 = hn::Mul(load(centre), weight);
    Vector sum1 = hn::Mul(load(centre + lanes), weight);
    Vector sum2 = hn::Mul(load(centre + 2 * lanes), weight);
    Vector sum3 = hn::Mul(load(centre + 3 * lanes), weight);
    for (int distance = radius; distance > 0; --distance) {
      const double* before = taps[radius - distance] + x;
      const double* after = taps[radius + distance] + x;
      weight = hn::Set(d, weights[distance]);
      sum0 = add_pair(sum0, before, after, weight);
      sum1 = add_pair(sum1, before + lanes, after + lanes, weight);
      sum2 = add_pair(sum2, before + 2 * lanes, after + 2 * lanes, weight);
      sum3 = add_pair(sum3, before + 3 * lanes, after + 3 * lanes, weight);
    }
    hn::StoreU(sum0, d, out + x);
    hn::StoreU(sum1, d, out + x + lanes);
    hn::StoreU(sum2, d, out + x + 2 * lanes);
    hn::StoreU(sum3, d, out + x + 3 * lanes);
  }
}

}  // namespace topowatch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace topowatch {

HWY_EXPORT(sum_doubles);
HWY_EXPORT(moments);
HWY_EXPORT(standardise);
HWY_EXPORT(filter);

double pairwise_sum(std::span<const double> values) {
  return HWY_DYNAMIC_DISPATCH(sum_doubles)(values);
}

Moments moments_of(std::span<const float> pixels) { return HWY_DYNAMIC_DISPATCH(moments)(pixels); }

void standardise_row(std::span<const float> pixels, Moments moments, double* out) {
  HWY_DYNAMIC_DISPATCH(standardise)(pixels, moments, out);
}

void filter_rows(const double* const* taps, std::span<const double> weights, int width,
                 double* out) {
  HWY_DYNAMIC_DISPATCH(filter)(taps, weights, width, out);
}

}  // namespace topowatch
#endif
