#include "core/topology/gradient.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/topology/gradient.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace topowatch::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Positions and rings are kept in doubles too, so that one kind of mask serves throughout.
using Doubles = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Doubles>;
using Mask = hn::Mask<Doubles>;

// Of equals, the first that is offered wins.
HWY_INLINE void keep_lower(Vector value, int step, Vector& best, Vector& best_step) {
  best_step = hn::IfThenElse(hn::Lt(value, best), hn::Set(Doubles(), step), best_step);
  best = hn::Min(value, best);
}

// Of equals, the last that is offered wins.
HWY_INLINE void keep_higher(Vector value, int step, Vector& best, Vector& best_step) {
  best_step = hn::IfThenElse(hn::Ge(value, best), hn::Set(Doubles(), step), best_step);
  best = hn::Max(value, best);
}

HWY_INLINE Vector step_down(const double* at, int stride) {
  const Doubles d;
  Vector best = hn::LoadU(d, at - stride - 1);
  Vector step = hn::Set(d, -stride - 1);
  keep_lower(hn::LoadU(d, at - stride), -stride, best, step);
  keep_lower(hn::LoadU(d, at - stride + 1), -stride + 1, best, step);
  keep_lower(hn::LoadU(d, at - 1), -1, best, step);
  keep_lower(hn::LoadU(d, at), 0, best, step);
  keep_lower(hn::LoadU(d, at + 1), 1, best, step);
  keep_lower(hn::LoadU(d, at + stride - 1), stride - 1, best, step);
  keep_lower(hn::LoadU(d, at + stride), stride, best, step);
  keep_lower(hn::LoadU(d, at + stride + 1), stride + 1, best, step);
  return step;
}

HWY_INLINE Vector link_up(const double* at, int stride, Vector position) {
  const Doubles d;
  Vector best = hn::LoadU(d, at - stride);
  Vector step = hn::Set(d, -stride);
  keep_higher(hn::LoadU(d, at - 1), -1, best, step);
  keep_higher(hn::LoadU(d, at), 0, best, step);
  keep_higher(hn::LoadU(d, at + 1), 1, best, step);
  keep_higher(hn::LoadU(d, at + stride), stride, best, step);
  return hn::IfThenElse(hn::Eq(best, hn::Set(d, kAbsent)), hn::Set(d, kOutside),
                        hn::Add(position, step));
}

HWY_INLINE Vector add_where(Mask mask, double amount, Vector sum) {
  return hn::IfThenElse(mask, hn::Add(sum, hn::Set(Doubles(), amount)), sum);
}

// A cell is regular when its higher neighbours form exactly one arc that touches one of its sides.
// Adds the ring to `code`.
HWY_INLINE Mask is_regular(const double* at, int stride, Vector& code) {
  const Doubles d;
  const Vector centre = hn::LoadU(d, at);
  const Mask n = hn::Gt(hn::LoadU(d, at - stride), centre);
  const Mask ne = hn::Gt(hn::LoadU(d, at - stride + 1), centre);
  const Mask e = hn::Ge(hn::LoadU(d, at + 1), centre);
  const Mask se = hn::Ge(hn::LoadU(d, at + stride + 1), centre);
  const Mask s = hn::Ge(hn::LoadU(d, at + stride), centre);
  const Mask sw = hn::Ge(hn::LoadU(d, at + stride - 1), centre);
  const Mask w = hn::Gt(hn::LoadU(d, at - 1), centre);
  const Mask nw = hn::Gt(hn::LoadU(d, at - stride - 1), centre);
  code = add_where(se, 8, add_where(e, 4, add_where(ne, 2, add_where(n, 1, code))));
  code = add_where(nw, 128, add_where(w, 64, add_where(sw, 32, add_where(s, 16, code))));

  const Mask ends_n = hn::AndNot(hn::And(ne, e), n);
  const Mask ends_e = hn::AndNot(hn::And(se, s), e);
  const Mask ends_s = hn::AndNot(hn::And(sw, w), s);
  const Mask ends_w = hn::AndNot(hn::And(nw, n), w);
  const Mask odd = hn::Xor(hn::Xor(ends_n, ends_e), hn::Xor(ends_s, ends_w));
  return hn::AndNot(hn::Or(hn::And(ends_n, ends_e), hn::And(ends_s, ends_w)), odd);
}

GradientSummary trace(const Filtration& filtration, const GradientArrays& arrays) {
  const Doubles d;
  const hn::Rebind<std::int32_t, Doubles> links;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int stride = filtration.stride(), first = filtration.first_cell();
  const int end = filtration.end_cell();
  const double* cells = filtration.cells().data();
  const auto [down, up, critical] = arrays;

  std::fill(up, up + first, kOutside);
  std::fill(up + end, up + end + stride, kOutside);
  std::size_t count = 0;
  Vector position = hn::Iota(d, first);
  Vector highest = hn::Set(d, -kAbsent), highest_cell = hn::Zero(d);
  for (int cell = first; cell < end; cell += lanes) {
    const double* at = cells + cell;
    const Vector centre = hn::LoadU(d, at);
    const Mask present = hn::Lt(centre, hn::Set(d, kAbsent));
    const Vector lower = hn::Add(position, step_down(at, stride));
    const Vector higher = link_up(at, stride, position);
    Vector code = hn::Mul(position, hn::Set(d, kRings));
    const Mask is_critical = hn::AndNot(is_regular(at, stride, code), present);
    hn::StoreU(hn::DemoteTo(links, lower), links, down + cell);
    hn::StoreU(hn::DemoteTo(links, higher), links, up + cell);
    hn::StoreU(hn::Compress(code, is_critical), d, critical + count);
    count += hn::CountTrue(d, is_critical);

    const Mask record = hn::And(present, hn::Ge(centre, highest));
    highest = hn::IfThenElse(record, centre, highest);
    highest_cell = hn::IfThenElse(record, position, highest_cell);
    position = hn::Add(position, hn::Set(d, lanes));
  }
  highest_cell = hn::IfThenElseZero(hn::Eq(highest, hn::MaxOfLanes(d, highest)), highest_cell);
  return {.critical_count = static_cast<int>(count),
          .highest_cell = static_cast<std::int32_t>(hn::GetLane(hn::MaxOfLanes(d, highest_cell)))};
}

}  // namespace topowatch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace topowatch {

HWY_EXPORT(trace);

GradientSummary trace_gradient(const Filtration& filtration, const GradientArrays& arrays) {
  return HWY_DYNAMIC_DISPATCH(trace)(filtration, arrays);
}

}  // namespace topowatch
#endif
