// Optimal partitioning (Jackson and others, 2005), pruned as by Killick, Fearnhead and Eckley
// (2012), and further to a few beginnings of each age.
#include "core/steps/trend.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "core/steps/least_squares.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

constexpr int kDegrees = 4;
using ByDegree = std::array<double, kDegrees>;

// The terms for a piece's nth row that do not depend on the data.
struct RowTerms {
  Whitener whitener;
  std::array<Rotation, kDegrees> rotations;
  ByDegree penalty;  // the cost of each degree, as a factor of the misfit
  double log_determinant = 0;
};

std::vector<RowTerms> tabulate_ages(int rows, const NoiseModel& noise, double unit_cost) {
  std::vector<RowTerms> ages;
  ages.reserve(rows);
  Whitener whitener(noise);
  LeastSquares powers(kDegrees);
  ByDegree expected{};
  double log_determinant = 0;
  for (int row = 0; row < rows; ++row, whitener.next_row()) {
    LeastSquares::Terms terms{};
    double power = 1;
    for (int i = 0; i < kDegrees; ++i, power *= row) terms[i] = whitener.whiten(power, expected[i]);
    const auto turns = powers.add(terms, 0);
    const double per_row = unit_cost / (row + 1 + step_tests::kPriorRows);
    const double slope = std::exp(step_tests::kSlopeCost * per_row);
    const double curve = std::exp(step_tests::kCurveCost * per_row);
    log_determinant -= 2 * std::log(whitener.scale());
    ages.push_back({whitener,
                    {turns[0], turns[1], turns[2], turns[3]},
                    {1, slope, slope * curve, slope * curve * curve},
                    log_determinant});
  }
  return ages;
}

// A candidate for the piece that ends at the current row.
struct OpenPiece {
  int first = 0;
  double cost_before = 0;
  double cost = 0;  // with all before it
  int degree = 0;
  double expected = 0;
  ByDegree projections{}, misfits{};

  void add(double value, const RowTerms& age) {
    double rest = age.whitener.whiten(value, expected);
    for (int i = 0; i < kDegrees; ++i) {
      age.rotations[i].apply(projections[i], rest);
      misfits[i] += rest * rest;
    }
  }
};

class Partitioner {
 public:
  Partitioner(std::span<const double> values, const NoiseModel& noise, const PieceOptions& options)
      : values_(values),
        options_(options),
        unit_cost_(std::log(std::max<double>(values.size(), step_tests::kFewestCostedRows))),
        prior_variance_(options.jitter * options.jitter / (2 - 2 * noise.memory * noise.wander)),
        prior_cost_(step_tests::kPriorRows * std::log(prior_variance_)),
        ages_(tabulate_ages(static_cast<int>(values.size()), noise, unit_cost_)),
        last_piece_(values.size() + 1) {}

  // Adds the rows from `first` to `end`, which hold no given step.
  void cut(int first, int end, Pieces& result) {
    std::vector<OpenPiece> open{{.first = first}};
    OpenPiece whole{.first = first};
    double cost = 0;
    for (int row = first; row < end; ++row) {
      whole.add(values_[row], ages_[row - first]);
      cost = extend(open, row, std::min(options_.shortest, end - first));
      if (row % 8 == 0) prune(open, row, cost);
      if (std::isfinite(cost) && end - row > options_.shortest)
        open.push_back(
            {.first = row + 1, .cost_before = cost + step_tests::kPieceCost * unit_cost_});
    }
    const auto known = std::ssize(result.pieces);
    for (int row = end; row > first; row = last_piece_[row].first)
      result.pieces.push_back(last_piece_[row]);
    std::reverse(result.pieces.begin() + known, result.pieces.end());
    result.cost += cost;
    result.level_cost += cost_of(variance_of(whole, end - first, 0), end - first);
  }

 private:
  [[nodiscard]] double variance_of(const OpenPiece& piece, int rows, int degree) const {
    return (piece.misfits[degree] + step_tests::kPriorRows * prior_variance_) /
           (rows + step_tests::kPriorRows);
  }

  [[nodiscard]] double cost_of(double variance, int rows) const {
    return (rows + step_tests::kPriorRows) * std::log(variance) - prior_cost_ +
           ages_[rows - 1].log_determinant;
  }

  // Returns the least cost of all up to this row; infinity while that is too short for a piece.
  double extend(std::vector<OpenPiece>& open, int row, int shortest) {
    double least = INFINITY;
    for (OpenPiece& piece : open) {
      const int rows = row + 1 - piece.first;
      const RowTerms& age = ages_[rows - 1];
      piece.add(values_[row], age);
      if (rows < shortest) continue;
      double best = INFINITY;
      for (int degree = 0; degree < kDegrees && (degree == 0 || 3 * degree <= rows); ++degree) {
        const double variance = variance_of(piece, rows, degree) * age.penalty[degree];
        if (variance >= best) continue;
        best = variance;
        piece.degree = degree;
      }
      piece.cost = piece.cost_before + cost_of(best, rows);
      if (piece.cost >= least) continue;
      least = piece.cost;
      last_piece_[row + 1] = {piece.first, row + 1, piece.degree,
                              variance_of(piece, rows, piece.degree)};
    }
    return least;
  }

  void prune(std::vector<OpenPiece>& open, int row, double least) const {
    constexpr int kKeptPerOctave = 4;
    const double hopeless = least + 3 * step_tests::kPieceCost * unit_cost_;
    std::ranges::sort(open, [](const OpenPiece& a, const OpenPiece& b) {
      return std::pair(a.cost, a.first) < std::pair(b.cost, b.first);
    });
    std::array<int, 33> kept{};
    std::size_t count = 0;
    for (const OpenPiece& piece : open) {
      const int age = row - piece.first;
      if (age < options_.shortest + 4 ||
          (piece.cost < hopeless && ++kept[std::bit_width<unsigned>(age)] <= kKeptPerOctave))
        open[count++] = piece;
    }
    open.resize(count);
  }

  std::span<const double> values_;
  const PieceOptions& options_;
  double unit_cost_, prior_variance_, prior_cost_;
  std::vector<RowTerms> ages_;
  std::vector<Piece> last_piece_;  // of the cheapest cut that ends before each row
};

}  // namespace

Pieces cut_into_pieces(std::span<const double> values, const NoiseModel& noise,
                       const PieceOptions& options) {
  const int parameters = noise.wander == 0 ? 0 : noise.wander == 1 ? 1 : 2;
  Pieces result{.noise = noise};
  result.cost = result.level_cost = step_tests::kNoiseCost * parameters;
  Partitioner partitioner(values, noise, options);
  int first = 0;
  for (const int step : options.steps) {
    partitioner.cut(first, step, result);
    first = step;
  }
  partitioner.cut(first, static_cast<int>(values.size()), result);
  return result;
}

Pieces cut_into_pieces(std::span<const double> values, const PieceOptions& options) {
  Pieces best{.cost = INFINITY};
  double level_cost = INFINITY;
  for (const NoiseModel& noise : noise_models(static_cast<int>(values.size()))) {
    Pieces tried = cut_into_pieces(values, noise, options);
    level_cost = std::min(level_cost, tried.level_cost);
    // What is level even in white noise is level in any.
    if (noise.wander == 0 && tried.cost >= tried.level_cost) return tried;
    if (tried.cost < best.cost) best = std::move(tried);
  }
  best.level_cost = level_cost;
  return best;
}

}  // namespace topowatch
