// A peak of the periodogram gives the period roughly. Harmonics and a baseline are then fitted in
// turn, with a Gauss-Newton step on the frequency each time.
#include "core/steps/screening.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <opencv2/core.hpp>

#include "core/steps/least_squares.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr int kMostHarmonics = 10;

void take_out_line(std::span<const int> ticks, std::vector<double>& values) {
  LeastSquares fit(2);
  for (std::size_t i = 0; i < values.size(); ++i) fit.add({1, 1.0 * ticks[i]}, values[i]);
  const LeastSquares::Terms line = fit.coefficients();
  for (std::size_t i = 0; i < values.size(); ++i) values[i] -= line[0] + line[1] * ticks[i];
}

// Without a straight line, and without the moves that are too large for noise: steps and outliers.
std::vector<double> without_jumps(std::span<const int> ticks, std::span<const double> values) {
  constexpr double kJumpJitters = 4;
  const double limit = kJumpJitters * jitter_of(values);
  std::vector<double> rest(values.begin(), values.end());
  double offset = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    const double move = values[i] - values[i - 1];
    // An outlier makes two jumps, there and back. Both are removed.
    const bool returns = i > 1 && std::abs(values[i - 1] - values[i - 2]) > limit &&
                         std::abs(values[i] - values[i - 2]) < limit;
    const bool leaves = i + 1 < values.size() && std::abs(values[i + 1] - values[i]) > limit &&
                        std::abs(values[i + 1] - values[i - 1]) < limit;
    if (std::abs(move) > limit * (ticks[i] - ticks[i - 1]) || returns || leaves) offset += move;
    rest[i] -= offset;
  }
  take_out_line(ticks, rest);
  return rest;
}

// The strongest frequency, in cycles a tick, that stands far above those on both sides of it. The
// smooth spectrum of a wander, a drift or a step has no such peak, and gives 0.
double peak_frequency(std::span<const int> ticks, std::span<const double> values) {
  constexpr int kNearest = 2, kFarthest = 9;  // in units of the periodogram's resolution
  const int span = ticks.back() + 1, size = cv::getOptimalDFTSize(4 * span);
  cv::Mat1d padded(1, size, 0.0);
  for (std::size_t i = 0; i < values.size(); ++i) padded(ticks[i]) = values[i];
  cv::Mat2d spectrum;
  cv::dft(padded, spectrum, cv::DFT_COMPLEX_OUTPUT);
  const auto power = [&](int bin) { return spectrum(bin).dot(spectrum(bin)); };
  const double resolution = static_cast<double>(size) / span;
  const auto beside = [&](int bin, int side) {
    double sum = 0, count = 0;
    for (int distance = kNearest; distance <= kFarthest; ++distance) {
      const double other = bin + side * distance * resolution;
      if (other < 0.9 * resolution || other > size - resolution) break;
      sum += power(static_cast<int>(std::lround(other)));
      ++count;
    }
    return sum / std::max(count, 1.0);
  };
  const double least_ratio = 12 + 2 * std::log(span);  // noise reaches it in 1 series of 1,000
  int best = 0;
  for (int bin = static_cast<int>(std::ceil(step_tests::kFewestPeriods * resolution));
       2 * bin <= size; ++bin) {
    if (power(bin) < std::max(power(bin - 1), power(bin + 1))) continue;
    if (best > 0 && power(bin) < power(best)) continue;
    if (power(bin) > least_ratio * std::max(beside(bin, -1), beside(bin, 1))) best = bin;
  }
  return static_cast<double>(best) / size;
}

// What is left of a series without its jumps, its line and its mean over one period.
std::vector<double> without_baseline(std::span<const int> ticks, std::span<const double> values,
                                     double period) {
  std::vector<double> rest = without_jumps(ticks, values), sums(rest.size() + 1);
  std::partial_sum(rest.begin(), rest.end(), sums.begin() + 1);
  const double reach = std::max<double>(period / 2, step_tests::kShortestPiece);
  for (std::size_t i = 0, first = 0, end = 0; i < rest.size(); ++i) {
    while (ticks[first] < ticks[i] - reach) ++first;
    while (end < rest.size() && ticks[end] <= ticks[i] + reach) ++end;
    rest[i] -= (sums[end] - sums[first]) / static_cast<double>(end - first);
  }
  return rest;
}

std::vector<double> values_of(const Cycle& cycle, std::span<const int> ticks) {
  std::vector<double> values(ticks.size());
  std::ranges::transform(ticks, values.begin(), [&](int tick) { return cycle.at(tick); });
  return values;
}

// The derivatives of a cycle's value by its harmonics' parts, and last by its frequency.
void fill_derivatives(const Cycle& cycle, int tick, Eigen::VectorXd& terms) {
  const double time = tick - cycle.origin;
  const std::complex<double> turn = std::polar(1.0, kTurn * cycle.frequency * time);
  std::complex<double> wave = 1;
  double slope = 0;
  for (int k = 0; k < std::ssize(cycle.harmonics); ++k) {
    wave *= turn;
    terms[2 * k] = wave.real();
    terms[2 * k + 1] = -wave.imag();
    slope -= (k + 1) * (cycle.harmonics[k] * wave).imag();
  }
  terms[terms.size() - 1] = kTurn * time * slope;
}

// Corrects the harmonics and the frequency by a regression of what they leave unexplained.
void improve(Cycle& cycle, std::span<const int> ticks, std::span<const double> residuals) {
  const Eigen::Index last = 2 * std::ssize(cycle.harmonics);
  Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(last + 1, last + 1);
  Eigen::VectorXd terms(last + 1), moments = Eigen::VectorXd::Zero(last + 1);
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    fill_derivatives(cycle, ticks[i], terms);
    for (Eigen::Index j = 0; j <= last; ++j) gram.col(j) += terms[j] * terms;
    moments += residuals[i] * terms;
  }
  // Phases that no reading has, such as every night, leave some sums of harmonics unknown.
  gram.diagonal().head(last).array() += 0.1;
  gram(last, last) = 1.01 * gram(last, last) + 1e-100;
  const Eigen::VectorXd change = gram.llt().solve(moments);
  for (int k = 0; k < std::ssize(cycle.harmonics); ++k)
    cycle.harmonics[k] += std::complex(change[2 * k], change[2 * k + 1]);
  const double most = 0.25 / ticks.back();
  cycle.frequency += std::clamp(change[last], -most, most);
}

double sum_of_squares(std::span<const double> values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

// The most of the sum of squares that two levels, or a ramp with one jump, explain in each period.
double explained_by_jumps(std::span<const int> ticks, std::span<const double> values,
                          double period) {
  constexpr int kPhases = 100;
  std::array<double, kPhases> sums{}, counts{};
  const auto all = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / all;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const int phase = static_cast<int>(std::fmod(ticks[i] / period, 1.0) * kPhases);
    sums[phase] += values[i] - mean;
    ++counts[phase];
  }
  double most = 0;
  for (int start = 0; start < kPhases; ++start) {
    double sum = 0, count = 0, moment = 0, ages = 0, squares = 0;
    for (int age = 0; age < kPhases; ++age) {
      const int phase = (start + age) % kPhases;
      sum += sums[phase];
      count += counts[phase];
      moment += age * sums[phase];
      ages += age * counts[phase];
      squares += age * age * counts[phase];
      if (count > 0 && count < all) most = std::max(most, sum * sum * all / count / (all - count));
    }
    most = std::max(most, moment * moment / (squares - ages * ages / all + 1e-9));
  }
  return most;
}

// `rest` is the series in which the frequency showed. Nothing for a pattern of at least `shortest`
// ticks that jumps explain better than a smooth wave does.
std::optional<Cycle> fit_cycle(std::span<const int> ticks, std::span<const double> values,
                               double frequency, std::vector<double> rest, int shortest) {
  constexpr int kRounds = 5;
  constexpr std::size_t kSmoothHarmonics = 3;
  // Time is counted from the middle, where a change of frequency leaves the phases as they are.
  Cycle cycle{.frequency = frequency, .origin = ticks.back() / 2.0};
  cycle.harmonics.resize(std::clamp(static_cast<int>(0.502 / frequency), 1, kMostHarmonics));
  const bool brief = cycle.period() < shortest - 0.5;
  improve(cycle, ticks, rest);
  for (int round = 0; round < kRounds; ++round) {
    std::ranges::transform(values, values_of(cycle, ticks), rest.begin(), std::minus());
    // A brief pattern's own jumps must be fitted before they can be told from steps.
    if (round == 0 && brief) {
      take_out_line(ticks, rest);
    } else {
      rest = without_baseline(ticks, rest, cycle.period());
    }
    improve(cycle, ticks, rest);
  }
  const auto count = static_cast<double>(ticks.size());
  const double chance = 4 * std::log(count) * sum_of_squares(rest) / (count * count);
  std::ranges::transform(rest, values_of(cycle, ticks), rest.begin(), std::plus());
  for (std::complex<double>& harmonic : std::span(cycle.harmonics).subspan(1)) {
    if (std::norm(harmonic) < chance) harmonic = 0;
  }
  if (brief) return cycle;
  Cycle smooth = cycle;
  smooth.harmonics.resize(kSmoothHarmonics);
  const double by_wave = sum_of_squares(values_of(smooth, ticks));
  // Jumps need a more exact period than the harmonics give.
  constexpr int kNudges = 4;
  for (int nudge = -kNudges; nudge <= kNudges; ++nudge) {
    const double period = 1 / (cycle.frequency + 0.015 * nudge / ticks.back());
    if (explained_by_jumps(ticks, rest, period) > by_wave) return std::nullopt;
  }
  return cycle;
}

}  // namespace

double Cycle::at(double tick) const {
  const std::complex<double> turn = std::polar(1.0, kTurn * frequency * (tick - origin));
  std::complex<double> wave = 1, sum = 0;
  for (const std::complex<double>& harmonic : harmonics) sum += harmonic * (wave *= turn);
  return sum.real();
}

std::optional<Cycle> find_cycle(const Readings& readings, int min_distance) {
  constexpr int kFewestReadings = 20;
  if (readings.count() < kFewestReadings) return std::nullopt;
  const auto [least, most] = std::ranges::minmax(readings.values);
  const double unit = most / 2 - least / 2;
  if (unit <= 1e-14 * std::abs(most)) return std::nullopt;
  std::vector<int> ticks = readings.ticks;
  for (int& tick : ticks) tick -= readings.ticks.front();
  std::vector<double> values = readings.values;
  for (double& value : values) value = (value - least) / unit;

  const int shortest = 2 * std::min(min_distance, step_tests::kShortestPiece);
  std::vector<double> rest = without_jumps(ticks, values);
  std::vector<double> level = values;
  take_out_line(ticks, level);
  const auto peak_of = [&](const std::vector<double>& series) {
    return sum_of_squares(series) > 1e-18 ? peak_frequency(ticks, series) : 0;
  };
  double frequency = peak_of(rest);
  // Taking out jumps also damages a pattern that has them, such as weekdays against weekends. Only
  // a harmonic of it may be left, or nothing, so the series with its jumps is tried too.
  const double whole = peak_of(level), multiple = whole > 0 ? frequency / whole : 0;
  const bool overtone = multiple > 1.5 && std::abs(multiple - std::round(multiple)) < 0.1;
  if (overtone || (frequency == 0 && whole * shortest >= 1)) {
    frequency = whole;
    rest = std::move(level);
  }
  if (frequency == 0) return std::nullopt;

  std::optional<Cycle> cycle = fit_cycle(ticks, values, frequency, rest, shortest);
  if (!cycle) return std::nullopt;
  cycle->origin += readings.ticks.front();
  for (std::complex<double>& harmonic : cycle->harmonics) harmonic *= unit;
  return cycle;
}

}  // namespace topowatch
