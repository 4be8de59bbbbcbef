#include "core/bclr/random.hpp"

#include <cmath>

namespace topowatch {
namespace {

std::uint64_t split_mix(std::uint64_t& state) {
  std::uint64_t word = state += 0x9e3779b97f4a7c15;
  word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
  word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
  return word ^ (word >> 31);
}

double bell(double x) { return std::exp(-x * x / 2); }

// Marsaglia and Tsang's ziggurat: layers of equal area under the bell, the lowest with the tail.
constexpr int kLayers = 256;
constexpr double kTailStart = 3.6541528853610088;
constexpr double kLayerArea = 0.00492867323399;

std::array<double, kLayers + 1> layer_widths() {
  std::array<double, kLayers + 1> width{kLayerArea / bell(kTailStart), kTailStart};
  for (int layer = 2; layer < kLayers; ++layer) {
    const double below = width[layer - 1];
    width[layer] = std::sqrt(-2 * std::log(kLayerArea / below + bell(below)));
  }
  return width;
}

double normal_tail(Random& random) {
  for (;;) {
    const double excess = random.exponential() / kTailStart;
    if (2 * random.exponential() > excess * excess) return kTailStart + excess;
  }
}

}  // namespace

Random::Random(std::uint64_t seed) {
  for (auto& word : state_) word = split_mix(seed);
}

double Random::normal() {
  static const auto width = layer_widths();
  for (;;) {
    const std::uint64_t word = bits();
    const auto layer = word % kLayers;
    const double x = (2 * to_uniform(word) - 1) * width[layer];
    if (std::abs(x) < width[layer + 1]) return x;
    if (layer == 0) return std::copysign(normal_tail(*this), x);
    if (std::lerp(bell(width[layer]), bell(width[layer + 1]), uniform()) < bell(x)) return x;
  }
}

double Random::exponential() { return -std::log(uniform()); }

std::uint64_t derive_seed(std::uint64_t seed, std::uint64_t job) {
  std::uint64_t state = split_mix(seed) + job;
  return split_mix(state);
}

}  // namespace topowatch
