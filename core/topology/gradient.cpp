#include "core/topology/gradient.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/topology/gradient.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace topowatch::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 8>;
using Words = hn::RebindToSigned<Doubles>;
using Values = hn::Vec<Doubles>;
using Numbers = hn::Vec<Words>;
using Mask = hn::Mask<Doubles>;

// Both links of a cell are worked out in one 64-bit lane.
constexpr auto kDown = std::bit_cast<std::int64_t>(Links{1, 0});
constexpr auto kUp = std::bit_cast<std::int64_t>(Links{0, 1});

HWY_INLINE Numbers choose(Mask mask, Numbers yes, Numbers no) {
  return hn::IfThenElse(hn::RebindMask(Words(), mask), yes, no);
}

struct Neighbour {
  Values value;
  Numbers step;
};

HWY_INLINE Neighbour neighbour(const double* at, int step, std::int64_t unit) {
  return {hn::LoadU(Doubles(), at + step), hn::Set(Words(), step * unit)};
}

// `b` comes later in the image than `a`, which settles a tie.
HWY_INLINE Neighbour lower(const Neighbour& a, const Neighbour& b) {
  return {hn::Min(a.value, b.value), choose(hn::Lt(b.value, a.value), b.step, a.step)};
}
HWY_INLINE Neighbour higher(const Neighbour& a, const Neighbour& b) {
  return {hn::Max(a.value, b.value), choose(hn::Lt(b.value, a.value), a.step, b.step)};
}

HWY_INLINE Neighbour lowest_of_row(const double* at, int step) {
  return lower(lower(neighbour(at, step - 1, kDown), neighbour(at, step, kDown)),
               neighbour(at, step + 1, kDown));
}

HWY_INLINE Numbers links_of(const double* at, int stride, Numbers position) {
  const Neighbour down =
      lower(lower(lowest_of_row(at, -stride), lowest_of_row(at, 0)), lowest_of_row(at, stride));
  const Neighbour up = higher(
      higher(higher(neighbour(at, -stride, kUp), neighbour(at, -1, kUp)), neighbour(at, 0, kUp)),
      higher(neighbour(at, 1, kUp), neighbour(at, stride, kUp)));
  const Numbers links = hn::Add(hn::Add(position, down.step), up.step);
  const Numbers outside = hn::Set(Words(), std::bit_cast<std::int64_t>(Links{0, kOutside}));
  return choose(hn::Eq(up.value, hn::Set(Doubles(), kAbsent)), hn::Or(links, outside), links);
}

HWY_INLINE Numbers add_where(Mask mask, int bit, Numbers ring) {
  return choose(mask, hn::Add(ring, hn::Set(Words(), bit)), ring);
}

// A cell is regular when its higher neighbours form exactly one arc that touches one of its sides.
HWY_INLINE Mask is_regular(const double* at, int stride, Numbers& ring) {
  const Doubles d;
  const Values centre = hn::LoadU(d, at);
  const Mask n = hn::Gt(hn::LoadU(d, at - stride), centre);
  const Mask ne = hn::Gt(hn::LoadU(d, at - stride + 1), centre);
  const Mask e = hn::Ge(hn::LoadU(d, at + 1), centre);
  const Mask se = hn::Ge(hn::LoadU(d, at + stride + 1), centre);
  const Mask s = hn::Ge(hn::LoadU(d, at + stride), centre);
  const Mask sw = hn::Ge(hn::LoadU(d, at + stride - 1), centre);
  const Mask w = hn::Gt(hn::LoadU(d, at - 1), centre);
  const Mask nw = hn::Gt(hn::LoadU(d, at - stride - 1), centre);
  ring = add_where(se, 8, add_where(e, 4, add_where(ne, 2, add_where(n, 1, hn::Zero(Words())))));
  ring = add_where(nw, 128, add_where(w, 64, add_where(sw, 32, add_where(s, 16, ring))));

  const Mask ends_n = hn::AndNot(hn::And(ne, e), n);
  const Mask ends_e = hn::AndNot(hn::And(se, s), e);
  const Mask ends_s = hn::AndNot(hn::And(sw, w), s);
  const Mask ends_w = hn::AndNot(hn::And(nw, n), w);
  const Mask odd = hn::Xor(hn::Xor(ends_n, ends_e), hn::Xor(ends_s, ends_w));
  return hn::AndNot(hn::Or(hn::And(ends_n, ends_e), hn::And(ends_s, ends_w)), odd);
}

HWY_INLINE std::uint64_t bits_of(Mask mask) {
  std::array<std::uint8_t, 8> bytes;
  hn::StoreMaskBits(Doubles(), mask, bytes.data());
  return bytes[0];
}

GradientSummary trace(const Filtration& filtration, Links* links, CriticalCell* critical) {
  // Critical cells are picked out by a word of bits. Highway 1.0's Compress, which is made for
  // this, copies a table of two kilobytes on every call under GCC.
  constexpr int kBlock = 64;
  static_assert(kBlock <= Filtration::kSlack);
  const Doubles d;
  const Words words;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int stride = filtration.stride(), first = filtration.first_cell();
  const int end = filtration.end_cell();
  const double* cells = filtration.cells().data();

  std::fill(links, links + first, Links{0, kOutside});
  std::fill(links + end, links + end + stride, Links{0, kOutside});
  GradientSummary summary;
  double record = -kAbsent;
  int record_block = 0;
  Numbers position = hn::Iota(words, first);
  position = hn::Add(position, hn::ShiftLeft<32>(position));
  HWY_ALIGN std::array<std::int64_t, kBlock> rings;
  for (int block = first; block < end; block += kBlock) {
    const double* ahead = cells + std::min(block + stride + 4 * kBlock, end);
    std::uint64_t is_critical = 0;
    Values highest = hn::Set(d, -kAbsent);
    for (int k = 0; k < kBlock; k += lanes) {
      const double* at = cells + block + k;
      hwy::Prefetch(ahead + k);
      const Values centre = hn::LoadU(d, at);
      const Mask present = hn::Lt(centre, hn::Set(d, kAbsent));
      Numbers ring;
      const Mask regular = is_regular(at, stride, ring);
      const Numbers both = links_of(at, stride, position);
      is_critical |= bits_of(hn::AndNot(regular, present)) << k;
      hn::Store(ring, words, &rings[k]);
      hn::StoreU(both, words, reinterpret_cast<std::int64_t*>(links + block + k));
      highest = hn::IfThenElse(present, hn::Max(highest, centre), highest);
      position = hn::Add(position, hn::Set(words, lanes * (kDown + kUp)));
    }
    for (; is_critical != 0; is_critical &= is_critical - 1) {
      const int k = std::countr_zero(is_critical);
      critical[summary.critical_count++] = std::int64_t{block + k} * kRings + rings[k];
    }
    const double top = hn::GetLane(hn::MaxOfLanes(d, highest));
    record_block = top > record ? block : record_block;
    record = std::max(record, top);
  }
  if (record_block > 0) {
    summary.highest_cell =
        static_cast<std::int32_t>(std::find(cells + record_block, cells + end, record) - cells);
  }
  return summary;
}

}  // namespace topowatch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace topowatch {

HWY_EXPORT(trace);

GradientSummary trace_gradient(const Filtration& filtration, Links* links, CriticalCell* critical) {
  return HWY_DYNAMIC_DISPATCH(trace)(filtration, links, critical);
}

}  // namespace topowatch
#endif
