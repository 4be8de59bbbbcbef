#pragma once

#include <span>
#include <vector>

#include "core/embedding/pixel_rows.hpp"
#include "core/image.hpp"
#include "core/topology/persistence.hpp"

namespace topowatch {

inline constexpr double kMaxSigma = 100;

struct FrameMoments {
  Moments moments;       // of the finite pixels; zeros when there is none
  bool complete = true;  // every pixel is finite
};
FrameMoments measure_frame(const Image& frame);

// A separable Gaussian, cut at four sigmas, with the edge pixels repeated. Holds only the rows
// that it needs.
class RowSmoother {
 public:
  explicit RowSmoother(double sigma);
  [[nodiscard]] int radius() const { return static_cast<int>(weights_.size()) - 1; }

  void start(int width, int height);
  // Where input row y goes. Rows up to y + radius() must be in place before output row y is taken.
  [[nodiscard]] double* input(int y) { return &rows_[offset_ + (y & row_mask_) * pitch_]; }
  // Valid until the next call.
  [[nodiscard]] std::span<const double> output(int y);

 private:
  std::vector<double> weights_;  // from the centre outwards
  std::vector<double> rows_;
  std::vector<const double*> taps_, column_taps_;
  int width_ = 0, height_ = 0, row_mask_ = 0;
  std::size_t pitch_ = 0, offset_ = 0;
  double *blurred_ = nullptr, *output_ = nullptr;
};

// Standardises a frame and smooths it. Pixels that are not finite take no part: their neighbours
// are averaged without them, a gap that is small beside sigma is filled, and the rest stay absent.
class FrameSmoother {
 public:
  // Throws std::invalid_argument unless sigma is from 0 (no smoothing) to kMaxSigma.
  explicit FrameSmoother(double sigma);
  void apply(const Image& frame, const FrameMoments& measured, Filtration& smoothed);

 private:
  void feed(std::span<const float> pixels, int y, Moments moments, bool complete);

  RowSmoother values_, presence_;
};

}  // namespace topowatch
