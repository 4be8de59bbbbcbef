#pragma once

#include <array>
#include <cmath>

namespace topowatch {

// Givens' rotation.
struct Rotation {
  double cosine = 1, sine = 0;

  void apply(double& kept, double& rest) const {
    const double turned = cosine * kept + sine * rest;
    rest = cosine * rest - sine * kept;
    kept = turned;
  }
};

// A regression on a few terms that takes its rows one at a time, as a QR decomposition.
class LeastSquares {
 public:
  static constexpr int kMostTerms = 8;
  using Terms = std::array<double, kMostTerms>;

  explicit LeastSquares(int terms) : terms_(terms) {}

  // Returns the rotations, which take any other series through the same row.
  std::array<Rotation, kMostTerms> add(Terms row, double value) {
    std::array<Rotation, kMostTerms> rotations;
    for (int i = 0; i < terms_; ++i) {
      const double length = std::sqrt(triangle_[i][i] * triangle_[i][i] + row[i] * row[i]);
      if (length == 0) continue;
      rotations[i] = {triangle_[i][i] / length, row[i] / length};
      for (int j = i; j < terms_; ++j) rotations[i].apply(triangle_[i][j], row[j]);
      rotations[i].apply(projections_[i], value);
    }
    misfit_ += value * value;
    return rotations;
  }

  // The sum of the squared residuals.
  [[nodiscard]] double misfit() const { return misfit_; }

  [[nodiscard]] Terms coefficients() const {
    Terms solved = projections_;
    for (int i = terms_ - 1; i >= 0; --i) {
      for (int j = i + 1; j < terms_; ++j) solved[i] -= triangle_[i][j] * solved[j];
      solved[i] = triangle_[i][i] > 0 ? solved[i] / triangle_[i][i] : 0;
    }
    return solved;
  }

 private:
  int terms_;
  std::array<Terms, kMostTerms> triangle_{};
  Terms projections_{};
  double misfit_ = 0;
};

}  // namespace topowatch
