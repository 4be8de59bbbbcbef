#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

namespace topowatch {

// xoshiro256++ with our own distributions: those of <random> differ between standard libraries.
class Random {
 public:
  explicit Random(std::uint64_t seed);

  std::uint64_t bits() {
    const std::uint64_t result = std::rotl(state_[0] + state_[3], 23) + state_[0];
    const std::uint64_t shifted = state_[1] << 17;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = std::rotl(state_[3], 45);
    return result;
  }
  // Never 0 or 1.
  double uniform() { return to_uniform(bits()); }
  // Both ends included.
  int between(int low, int high) { return low + static_cast<int>(uniform() * (high - low + 1.0)); }
  double normal();
  double exponential();

 private:
  static double to_uniform(std::uint64_t word) {
    return (static_cast<double>(static_cast<std::int64_t>(word >> 12)) + 0.5) * 0x1p-52;
  }
  std::array<std::uint64_t, 4> state_;
};

// Sets omega[i] to an exact draw of PG(1, z[i]). Every z must be finite.
void draw_polya_gamma(std::span<const double> z, Random& random, std::span<double> omega);

// A seed for one of several jobs, so that results do not depend on which thread takes which.
std::uint64_t derive_seed(std::uint64_t seed, std::uint64_t job);

}  // namespace topowatch
