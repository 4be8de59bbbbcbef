// Leaves out GUDHI's periodic complex, which is never used here. In GUDHI 3.7 it has a slip that
// newer compilers refuse.
#define BITMAP_CUBICAL_COMPLEX_PERIODIC_BOUNDARY_CONDITIONS_BASE_H_
#include <gudhi/Bitmap_cubical_complex.h>
#include <gudhi/Persistent_cohomology.h>

#include <algorithm>

#include "core/topology/persistence.hpp"

namespace topowatch {

Diagrams gudhi_persistence(const Filtration& filtration) {
  namespace cubical = Gudhi::cubical_complex;
  namespace cohomology = Gudhi::persistent_cohomology;
  using Complex = cubical::Bitmap_cubical_complex<cubical::Bitmap_cubical_complex_base<double>>;

  const int width = filtration.width(), height = filtration.height();
  if (width == 0 || height == 0) return {};
  std::vector<double> pixels;
  for (int y = 0; y < height; ++y) {
    pixels.insert(pixels.end(), filtration.row(y).begin(), filtration.row(y).end());
  }
  const auto highest = std::max_element(pixels.begin(), pixels.end(), [](double a, double b) {
    return b != kAbsent && (a == kAbsent || a < b);
  });

  Complex complex({static_cast<unsigned>(width), static_cast<unsigned>(height)}, pixels);
  cohomology::Persistent_cohomology<Complex, cohomology::Field_Zp> persistence(complex, true);
  persistence.init_coefficients(2);
  persistence.compute_persistent_cohomology(0);

  const auto pixel_of = [&](std::size_t cell) {
    const std::size_t top = complex.get_top_dimensional_coface_of_a_cell(cell);
    const std::size_t row_length = 2 * width + 1;
    return static_cast<std::int32_t>(top / row_length / 2 * width + top % row_length / 2);
  };
  Diagrams diagrams;
  for (const auto& [birth, death, field] : persistence.get_persistent_pairs()) {
    const unsigned dimension = complex.dimension(birth);
    const bool dies = complex.filtration(death) != kAbsent;
    if (!dies && dimension > 0) continue;
    const std::int32_t born = pixel_of(birth);
    const auto died = dies ? pixel_of(death) : static_cast<std::int32_t>(highest - pixels.begin());
    if (pixels[born] < pixels[died]) {
      diagrams[dimension].push_back({pixels[born], pixels[died], born, died});
    }
  }
  return diagrams;
}

}  // namespace topowatch
