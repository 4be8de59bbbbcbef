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

}  // namespace topowatch
