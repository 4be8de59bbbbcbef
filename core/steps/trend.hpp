#pragma once

#include <span>
#include <vector>

#include "core/steps/noise.hpp"

namespace topowatch {

// Rows whose mean is one polynomial.
struct Piece {
  int first = 0, end = 0;
  int degree = 0;       // 0 to 3
  double variance = 0;  // of the noise
};

struct PieceOptions {
  int shortest = 10;
  double jitter = 1;       // of the series; above 0
  std::vector<int> steps;  // rising. A piece begins at each, at no cost
};

struct Pieces {
  std::vector<Piece> pieces;
  NoiseModel noise;
  double cost = 0;        // -2 log likelihood, and the cost of the parameters
  double level_cost = 0;  // the same for a mean that moves only at the given steps
};

// The cheapest cut of a series into pieces. The time grows as rows x log(rows).
Pieces cut_into_pieces(std::span<const double> values, const NoiseModel& noise,
                       const PieceOptions& options);
// The same, where either cost has the model of the noise that suits it best.
Pieces cut_into_pieces(std::span<const double> values, const PieceOptions& options);

// A step before row `first`, or a drift from `first` to `last`.
struct Movement {
  int first = 0, last = 0;
  double size = 0;       // in the series' units
  double statistic = 0;  // a likelihood ratio statistic, of one degree of freedom at a given place
};

// The mean of one series, as levels and smooth drifts that steps and bends divide. Outliers are set
// aside, and the noise, which may be autocorrelated, is that about this mean. A drift goes on
// through a gap.
class Trend {
 public:
  // Changes may lie `shortest` rows apart. `steps` rise, and are taken as given. `clock` is as
  // for Readings.
  Trend(std::span<const double> values, int shortest, const std::vector<int>& steps = {},
        std::span<const int> clock = {});

  [[nodiscard]] int rows() const { return rows_; }

  // The steps, besides the given ones, that fit clearly better than a drift or a bend.
  [[nodiscard]] std::vector<Movement> steps(double least_statistic) const;
  // How much a step at `row` lowers the cost of those rows. Below 0, a drift fits better.
  [[nodiscard]] double gain_of_step(int row, int first, int end) const;
  // By how much the statistic of one of steps() falls if it is put at `row` instead. Infinite if
  // that is beyond the pieces on either side of it.
  [[nodiscard]] double loss_of_moving(int step, int row) const;

  // The mean at each row. It jumps at the given steps alone.
  [[nodiscard]] std::vector<double> curve() const;
  // Each rises or falls without a bend, and may continue across a given step.
  [[nodiscard]] std::vector<Movement> drifts(double least_statistic) const;

 private:
  // In the private members, a row is an index into the readings.
  struct Joint {
    int row = 0;
    double misfit = 0;
  };

  [[nodiscard]] int count() const { return readings_.count(); }
  [[nodiscard]] int tick(int row) const { return readings_.ticks[row]; }
  [[nodiscard]] bool has_odd_noise() const;
  [[nodiscard]] double lead_over_noise(int parameters) const;
  [[nodiscard]] bool is_given(int row) const;
  [[nodiscard]] double misfit(const Piece& before, const Piece& after, bool jumps) const;
  [[nodiscard]] Movement contrast(const Piece& before, const Piece& after) const;
  [[nodiscard]] Movement step_between(Piece before, Piece after) const;
  [[nodiscard]] Joint best_bend(Piece before, Piece after) const;
  [[nodiscard]] std::vector<Piece> joined_pieces() const;
  [[nodiscard]] std::vector<double> curve_of(const std::vector<Piece>& pieces) const;
  [[nodiscard]] double statistic_of(std::span<const double> moves, int first) const;

  double origin_ = 0, unit_ = 0;
  int rows_ = 0;
  std::vector<int> given_;
  Readings readings_;           // in that unit from that origin
  std::vector<double> values_;  // the same without outliers
  PieceOptions options_;
  Pieces fit_;
  double lead_ = 0;  // how much less the pieces cost than a flat mean
};

}  // namespace topowatch
