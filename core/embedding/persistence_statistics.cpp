#include "core/embedding/persistence_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "core/embedding/pixel_rows.hpp"

namespace topowatch {
namespace {

constexpr int kSummarySize = 8;

// As NumPy's default, which the paper's features use.
double interpolated_quantile(std::span<const double> sorted, double share) {
  const double place = share * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (sorted[above] - sorted[below]) * (place - static_cast<double>(below));
}

// Mean, variance, skewness, excess kurtosis, median, interquartile range and the two quartiles.
void summarise(std::span<const double> sorted, double* out) {
  const auto count = static_cast<double>(sorted.size());
  const double mean = pairwise_sum(sorted) / count;
  double second = 0, third = 0, fourth = 0;
  for (const double value : sorted) {
    const double offset = value - mean, square = offset * offset;
    second += square;
    third += square * offset;
    fourth += square * square;
  }
  const double variance = second / count, deviation = std::sqrt(variance);
  // Values that differ only by rounding have no shape.
  const bool spread = sorted.front() < sorted.back() && deviation > 1e-15 * std::abs(mean) &&
                      std::isnormal(variance * variance);
  const double q25 = interpolated_quantile(sorted, 0.25), q75 = interpolated_quantile(sorted, 0.75);
  out[0] = mean;
  out[1] = variance;
  out[2] = spread ? third / count / (variance * deviation) : 0;
  out[3] = spread ? fourth / count / (variance * variance) - 3 : 0;
  out[4] = interpolated_quantile(sorted, 0.5);
  out[5] = q75 - q25;
  out[6] = q25;
  out[7] = q75;
}

double persistent_entropy(std::span<const double> lives) {
  const double total = pairwise_sum(lives);
  double entropy = 0;
  for (const double life : lives) {
    const double share = life / total;
    if (share > 0) entropy -= share * std::log(share);
  }
  return entropy;
}

}  // namespace

void PersistenceStatistics::compute(const Diagrams& diagrams, std::span<double> features) {
  std::fill(features.begin(), features.end(), 0.0);
  for (int dimension = 0; dimension < 2; ++dimension) {
    const Diagram& diagram = diagrams[dimension];
    // By capacity, so that this allocates no more often than the diagram does.
    const std::span mids(mids_.room(diagram.capacity()), diagram.size());
    const std::span lives(lives_.room(diagram.capacity()), diagram.size());
    sorter_.reserve(diagram.capacity());
    logarithms_.reserve(diagram.capacity());
    if (diagram.empty()) continue;
    for (std::size_t i = 0; i < diagram.size(); ++i) {
      mids[i] = (diagram[i].birth + diagram[i].death) / 2;
      lives[i] = diagram[i].death - diagram[i].birth;
    }
    sorter_.sort(mids);
    sorter_.sort(lives);
    double* out = &features[dimension * kCount / 2];
    summarise(mids, out);
    out[kSummarySize] = persistent_entropy(lives);
    out[kSummarySize + 1] = alps(lives);
    summarise(lives, out + kSummarySize + 2);
  }
}

// The integral over t of the logarithm of the number of pairs that live longer than t.
double PersistenceStatistics::alps(std::span<const double> sorted_lives) {
  while (logarithms_.size() < sorted_lives.size()) {
    logarithms_.push_back(std::log(static_cast<double>(logarithms_.size() + 1)));
  }
  double sum = 0, previous = 0;
  std::size_t alive = sorted_lives.size();
  for (const double life : sorted_lives) {
    sum += (life - previous) * logarithms_[--alive];
    previous = life;
  }
  return sum;
}

}  // namespace topowatch
