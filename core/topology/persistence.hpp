#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "core/topology/diagram.hpp"

namespace topowatch {

// The value of a pixel that never enters the filtration.
inline constexpr double kAbsent = std::numeric_limits<double>::infinity();

// An image in doubles, framed by absent cells so that the kernel has no edge cases.
class Filtration {
 public:
  // Vector code may read this many cells past the frame.
  static constexpr int kSlack = 64;

  // Keeps the allocation. The pixels are then unspecified.
  void resize(int width, int height) {
    if (width == width_ && height == height_) return;
    width_ = width;
    height_ = height;
    cells_.assign(end_cell() + stride() + 1 + kSlack, kAbsent);
  }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  // Each value is finite or kAbsent.
  [[nodiscard]] std::span<double> row(int y) {
    return {&cells_[first_cell() + y * stride()], static_cast<std::size_t>(width_)};
  }
  [[nodiscard]] std::span<const double> row(int y) const {
    return {&cells_[first_cell() + y * stride()], static_cast<std::size_t>(width_)};
  }

  // One absent column serves as the right side of a row and the left side of the next.
  [[nodiscard]] int stride() const { return width_ + 1; }
  [[nodiscard]] int first_cell() const { return stride() + 1; }
  [[nodiscard]] int end_cell() const { return first_cell() + height_ * stride(); }
  [[nodiscard]] std::span<const double> cells() const { return cells_; }
  [[nodiscard]] std::int32_t pixel_of(std::int32_t cell) const {
    const auto offset = static_cast<std::uint32_t>(cell - first_cell());
    return static_cast<std::int32_t>(offset - offset / static_cast<std::uint32_t>(stride()));
  }

 private:
  int width_ = 0, height_ = 0;
  std::vector<double> cells_;
};

// Sublevel cubical persistence with pixels as top cells. Both back ends keep these conventions:
// pairs of no persistence are left out, a component that never dies does so at the highest pixel,
// and a hole around absent pixels is no pair. The order of the pairs means nothing.

// The union-find kernel. After one frame of a size, others of that size allocate nothing (above
// four megapixels: unless they have far more pairs). One thread at a time.
class PersistenceKernel {
 public:
  PersistenceKernel();
  ~PersistenceKernel();
  void compute(const Filtration& filtration, Diagrams& diagrams);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

// GUDHI's general cubical complex: the kernel's oracle.
Diagrams gudhi_persistence(const Filtration& filtration);

// How many pairs to make room for in advance: all that a frame can have, up to a limit.
std::size_t pairs_to_reserve(const Filtration& filtration);

}  // namespace topowatch
