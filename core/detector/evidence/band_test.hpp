#pragma once

#include <string>
#include <vector>

#include "core/detector/memory/observation.hpp"

namespace topowatch {

// Has the picture's topology left its usual range, and stayed out? It compares ranges, not means
// with their standard errors, so autocorrelation does not make it bolder.
class BandTest {
 public:
  explicit BandTest(const std::vector<std::string>& feature_names);

  // For each feature, how far its band after lies above (or, negative, below) its band before,
  // in margins.
  [[nodiscard]] std::vector<double> shifts(const Observations& before,
                                           const Observations& after) const;
  // The mean of the four largest shifts: one feature alone may follow a single reflection.
  [[nodiscard]] static double agreed(const std::vector<double>& shifts);

 private:
  struct Floor {
    double absolute = 0;
    double relative = 0;
  };
  static Floor floor_of(const std::string& name);

  std::vector<Floor> floors_;
};

}  // namespace topowatch
