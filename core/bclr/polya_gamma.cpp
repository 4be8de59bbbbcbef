// 4 PG(1, 2 t) is the time at which a Brownian motion with drift t leaves [-1, 1]. We propose the
// time at which it reaches +1, an inverse Gaussian, and accept with the chance that it had not
// touched -1 before. That chance depends on the time alone, and averages 1 / (1 + exp(-2 t)), at
// least a half. Unlike Devroye's two-piece proposal this needs no normal distribution function and
// no inner loop, so a whole vector of proposals is judged at once.
#include "core/bclr/random.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/bclr/polya_gamma.cpp"
#include <hwy/foreach_target.h>
// These must follow foreach_target.h.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace topowatch::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;

// Michael, Schucany and Haas's transformation, in a form that stays exact as the drift nears 0.
HWY_INLINE Vector hitting_time(Vector drift, Vector normal, Vector uniform) {
  const Tag tag;
  const auto half_square = hn::Mul(hn::Mul(normal, normal), hn::Set(tag, 0.5));
  const auto centre = hn::Add(drift, half_square);
  const auto root = hn::Add(centre, hn::Sqrt(hn::Mul(half_square, hn::Add(centre, drift))));
  const auto early = hn::Le(hn::Mul(uniform, hn::Add(root, drift)), root);
  return hn::Div(hn::IfThenElse(early, hn::Set(tag, 1), root),
                 hn::IfThenElse(early, root, hn::Mul(drift, drift)));
}

// Jacobi's two series for the exit density, over the proposal's. On its own side of time 4 each is
// summed until the next term is below the rounding of a double.
HWY_INLINE Vector acceptance(Vector time) {
  using std::numbers::pi;
  const Tag tag;
  const auto is_short = hn::Le(time, hn::Set(tag, 4));
  const auto inverse = hn::Div(hn::Set(tag, 1), time);
  const auto exponent = hn::IfThenElse(
      is_short, hn::Mul(inverse, hn::Set(tag, -4)),
      hn::MulAdd(time, hn::Set(tag, -pi * pi / 8), hn::Mul(inverse, hn::Set(tag, 0.5))));
  const auto q = hn::Exp(tag, hn::Max(exponent, hn::Set(tag, -70)));

  auto series = hn::Set(tag, 1);  // 1 - 3 q + 5 q^3 - 7 q^6 + ...
  auto power = series;
  auto term = series;
  for (int k = 1; k <= 8; ++k) {
    power = hn::Mul(power, q);
    term = hn::Max(hn::Mul(term, power), hn::Set(tag, 1e-40));  // subnormals are slow
    series = hn::MulAdd(term, hn::Set(tag, k % 2 == 1 ? -2 * k - 1 : 2 * k + 1), series);
  }
  const auto scaled = hn::Mul(time, hn::Set(tag, pi / 2));
  return hn::IfThenElse(is_short, series, hn::Mul(hn::Mul(scaled, hn::Sqrt(scaled)), q));
}

}  // namespace

// Random numbers are taken in an order that does not depend on the width of a vector.
void draw_batches(std::span<const double> z, Random& random, std::span<double> omega) {
  constexpr std::size_t kBatch = 64;
  const Tag tag;
  HWY_ALIGN std::array<double, kBatch> drift{}, normal{}, choice{}, time{}, chance{};
  normal.fill(1);
  std::array<std::size_t, kBatch> waiting{};
  std::size_t count = 0;
  for (std::size_t next = 0; next < z.size() || count > 0;) {
    while (count < kBatch && next < z.size()) waiting[count++] = next++;
    for (std::size_t i = 0; i < count; ++i) {
      drift[i] = std::abs(z[waiting[i]]) / 2;
      normal[i] = random.normal();
      choice[i] = random.uniform();
    }
    for (std::size_t i = 0; i < count; i += hn::Lanes(tag)) {
      const auto proposal = hitting_time(hn::Load(tag, &drift[i]), hn::Load(tag, &normal[i]),
                                         hn::Load(tag, &choice[i]));
      hn::Store(proposal, tag, &time[i]);
      hn::Store(acceptance(proposal), tag, &chance[i]);
    }
    std::size_t refused = 0;
    for (std::size_t i = 0; i < count; ++i) {
      omega[waiting[i]] = time[i] / 4;
      waiting[refused] = waiting[i];
      refused += random.uniform() >= chance[i] ? 1 : 0;
    }
    count = refused;
  }
}

}  // namespace topowatch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace topowatch {

HWY_EXPORT(draw_batches);

void draw_polya_gamma(std::span<const double> z, Random& random, std::span<double> omega) {
  HWY_DYNAMIC_DISPATCH(draw_batches)(z, random, omega);
}

}  // namespace topowatch
#endif
