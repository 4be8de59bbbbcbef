// Only critical cells matter to persistence. One vector pass finds them and links every other cell
// to a steeper neighbour. Following the links from each saddle gives a small graph on the minima
// and its dual on the maxima, and a union-find over each graph gives one diagram.
#include "core/topology/persistence.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/topology/bucket_sorter.hpp"
#include "core/topology/gradient.hpp"
#include "core/topology/scratch.hpp"

namespace topowatch {
namespace {

// What a ring of higher and lower neighbours makes of a cell. A saddle with n arms counts as n - 1
// simple ones: number k joins lower arms k and k + 1, and parts upper arm k from the last.
struct Star {
  std::uint8_t minimum = 0, maximum = 0, saddles = 0;
  std::array<std::uint8_t, 4> lower{}, upper{};  // one neighbour of each arm
};

constexpr Star star_of(int ring) {
  const auto higher = [ring](int neighbour) { return (ring >> (neighbour % 8) & 1) != 0; };
  Star star{.minimum = ring == kRings - 1, .maximum = (ring & 0b01010101) == 0};
  std::array<std::uint8_t, 4> ends{};
  int arms = 0;
  for (int side = 0; side < 8; side += 2) {
    if (higher(side) && !(higher(side + 1) && higher(side + 2))) ends[arms++] = side;
  }
  for (int k = 0; k < arms; ++k) {
    star.lower[k] = (ends[k] + (higher(ends[k] + 1) ? 2 : 1)) % 8;
    star.upper[k] = ends[(k + 1) % arms];
  }
  star.saddles = std::max(arms - 1, 0);
  return star;
}

constexpr auto kStars = [] {
  std::array<Star, kRings> stars;
  for (int ring = 0; ring < kRings; ++ring) stars[ring] = star_of(ring);
  return stars;
}();

struct Extremum {
  double value;
  std::int32_t cell;
  std::int32_t parent;
};

struct Saddle {
  double value;
  std::int32_t cell;
  std::int32_t arms;  // where its two are in each list of arms
};

double value_of(const Saddle& saddle) { return saddle.value; }

// Shortens the path on the way, so that long slopes are walked once, not once for each saddle.
std::int32_t follow_and_shorten(Links* links, int way, std::int32_t cell) {
  std::int32_t end = cell;
  while (end >= 0) end = links[end][way];
  while (cell >= 0) cell = std::exchange(links[cell][way], end);
  return end;
}

// Replaces each cell by the last link of its path. Many paths advance in step, because the end of
// a single one is a branch that cannot be predicted.
void follow_links(Links* links, int way, std::span<std::int32_t> arms) {
  constexpr int kBatch = 512, kStepsTogether = 16;
  std::array<std::int32_t*, kBatch> walking;
  for (std::size_t first = 0; first < arms.size(); first += kBatch) {
    std::size_t count = std::min<std::size_t>(kBatch, arms.size() - first);
    for (std::size_t i = 0; i < count; ++i) walking[i] = &arms[first + i];
    for (int step = 0; step < kStepsTogether && count > 0; ++step) {
      std::size_t kept = 0;
      for (std::int32_t* arm : std::span(walking.data(), count)) {
        *arm = links[*arm][way];
        walking[kept] = arm;
        kept += *arm >= 0 ? 1 : 0;
      }
      count = kept;
    }
    for (std::int32_t* arm : std::span(walking.data(), count)) {
      *arm = follow_and_shorten(links, way, *arm);
    }
  }
}

std::int32_t find_root(Extremum* extrema, std::int32_t node) {
  std::int32_t root = extrema[extrema[node].parent].parent;
  while (extrema[root].parent != root) {
    root = extrema[root].parent = extrema[extrema[root].parent].parent;
  }
  return extrema[node].parent = root;
}

}  // namespace

class PersistenceKernel::Workspace {
 public:
  void compute(const Filtration& filtration, Diagrams& diagrams) {
    const std::size_t cells = filtration.cells().size();
    const GradientSummary gradient =
        trace_gradient(filtration, links_.room(cells), critical_.room(cells));
    // No cell is more than three saddles, and by Euler's formula saddles are fewer than cells.
    const std::size_t most = std::min<std::size_t>(3 * gradient.critical_count + 2, cells);
    make_room(std::max(pairs_to_reserve(filtration), most));
    collect_critical_cells(filtration, gradient.critical_count);
    follow_links(links_.data(), 0, {lower_arms_.data(), 2 * saddle_count_});
    follow_links(links_.data(), 1, {upper_arms_.data(), 2 * saddle_count_});
    sorter_.sort({saddles_.data(), saddle_count_});
    const std::size_t cycles = merge_components(filtration, diagrams[0]);
    close_survivors(filtration, gradient.highest_cell, diagrams[0]);
    merge_holes(filtration, cycles, diagrams[1]);
  }

 private:
  void make_room(std::size_t count) {
    minima_.room(count);
    maxima_.room(count);
    saddles_.room(count);
    lower_arms_.room(2 * count);
    upper_arms_.room(2 * count);
    sorter_.reserve(count);
  }

  // Writes each cell as all three kinds and counts it as one, which beats guessing the branch.
  void collect_critical_cells(const Filtration& filtration, int count) {
    const int stride = filtration.stride();
    const std::array<int, 8> steps{-stride, 1 - stride, 1,  stride + 1,
                                   stride,  stride - 1, -1, -stride - 1};
    const double* cells = filtration.cells().data();
    Links* links = links_.data();
    std::int32_t *lower = lower_arms_.data(), *upper = upper_arms_.data();
    Extremum *minima = minima_.data(), *maxima = maxima_.data();
    Saddle* saddles = saddles_.data();
    maxima[0] = {.value = kAbsent, .cell = 0, .parent = 0};
    std::int32_t minimum = 0, maximum = 1, saddle = 0;
    for (const CriticalCell critical : std::span(critical_.data(), count)) {
      const auto cell = static_cast<std::int32_t>(critical / kRings);
      const Star& star = kStars[critical % kRings];
      const double value = cells[cell];
      minima[minimum] = {.value = value, .cell = cell, .parent = minimum};
      maxima[maximum] = {.value = value, .cell = cell, .parent = maximum};
      links[cell][0] ^= (cell ^ ~minimum) & -star.minimum;
      links[cell][1] ^= (cell ^ ~maximum) & -star.maximum;
      int k = 0;
      do {
        const int at = saddle + k;
        saddles[at] = {.value = value, .cell = cell, .arms = 2 * at};
        lower[2 * at] = cell + steps[star.lower[k]];
        lower[2 * at + 1] = cell + steps[star.lower[k + 1]];
        upper[2 * at] = cell + steps[star.upper[k]];
        upper[2 * at + 1] = cell + steps[star.upper[star.saddles]];
      } while (++k < star.saddles);
      minimum += star.minimum;
      maximum += star.maximum;
      saddle += star.saddles;
    }
    minimum_count_ = minimum;
    saddle_count_ = saddle;
  }

  // The saddles that join nothing close a cycle. They are moved to the front, in order.
  std::size_t merge_components(const Filtration& filtration, Diagram& diagram) {
    Extremum* minima = minima_.data();
    const std::int32_t* arms = lower_arms_.data();
    Saddle* saddles = saddles_.data();
    diagram.resize(minimum_count_ + 1);
    std::size_t cycles = 0, pairs = 0;
    for (const Saddle saddle : std::span(saddles, saddle_count_)) {
      const std::int32_t a = find_root(minima, ~arms[saddle.arms]);
      const std::int32_t b = find_root(minima, ~arms[saddle.arms + 1]);
      const std::int32_t swap = (a ^ b) & -std::int32_t{minima[a].value > minima[b].value};
      Extremum& younger = minima[b ^ swap];
      younger.parent = a ^ swap;
      diagram[pairs] = {younger.value, saddle.value, younger.cell, saddle.cell};
      pairs += std::size_t{a != b} & std::size_t{younger.value < saddle.value};
      saddles[cycles] = saddle;
      cycles += a == b ? 1 : 0;
    }
    diagram.resize(pairs);
    name_pixels(filtration, diagram);
    return cycles;
  }

  void close_survivors(const Filtration& filtration, std::int32_t highest, Diagram& diagram) {
    const double top = filtration.cells()[highest];
    for (std::int32_t node = 0; node < minimum_count_; ++node) {
      const Extremum& minimum = minima_.data()[node];
      if (minimum.parent != node || minimum.value == top) continue;
      diagram.push_back(
          {minimum.value, top, filtration.pixel_of(minimum.cell), filtration.pixel_of(highest)});
    }
  }

  // By duality, a hole is a component of the superlevel set that has not yet reached the outside.
  void merge_holes(const Filtration& filtration, std::size_t cycles, Diagram& diagram) {
    Extremum* maxima = maxima_.data();
    const std::int32_t* arms = upper_arms_.data();
    diagram.resize(cycles);
    std::size_t pairs = 0;
    while (cycles > 0) {
      const Saddle saddle = saddles_.data()[--cycles];
      const std::int32_t a = find_root(maxima, ~arms[saddle.arms]);
      const std::int32_t b = find_root(maxima, ~arms[saddle.arms + 1]);
      const std::int32_t swap = (a ^ b) & -std::int32_t{maxima[a].value < maxima[b].value};
      Extremum& younger = maxima[b ^ swap];
      younger.parent = a ^ swap;
      diagram[pairs] = {saddle.value, younger.value, saddle.cell, younger.cell};
      pairs += std::size_t{a != b} & std::size_t{saddle.value < younger.value};
    }
    diagram.resize(pairs);
    name_pixels(filtration, diagram);
  }

  static void name_pixels(const Filtration& filtration, Diagram& diagram) {
    for (PersistencePair& pair : diagram) {
      pair.birth_pixel = filtration.pixel_of(pair.birth_pixel);
      pair.death_pixel = filtration.pixel_of(pair.death_pixel);
    }
  }

  Scratch<Links> links_;
  Scratch<CriticalCell> critical_;
  Scratch<Extremum> minima_, maxima_;
  Scratch<Saddle> saddles_;
  Scratch<std::int32_t> lower_arms_, upper_arms_;  // two of each for a saddle
  std::int32_t minimum_count_ = 0;
  std::size_t saddle_count_ = 0;
  BucketSorter<Saddle, value_of> sorter_;
};

PersistenceKernel::PersistenceKernel() : workspace_(std::make_unique<Workspace>()) {}
PersistenceKernel::~PersistenceKernel() = default;

void PersistenceKernel::compute(const Filtration& filtration, Diagrams& diagrams) {
  for (Diagram& diagram : diagrams) {
    diagram.clear();
    diagram.reserve(pairs_to_reserve(filtration));
  }
  if (filtration.width() > 0 && filtration.height() > 0) workspace_->compute(filtration, diagrams);
}

std::size_t pairs_to_reserve(const Filtration& filtration) {
  constexpr std::size_t kLimit = std::size_t{1} << 22;
  return std::min(filtration.cells().size(), kLimit);
}

}  // namespace topowatch
