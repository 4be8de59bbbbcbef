#pragma once

#include <array>
#include <string_view>

#include "core/detector/camera/measure/residuals.hpp"
#include "core/embedding/diagram_features.hpp"

namespace topowatch::camera {

// The residual maps, by the names that they have as drivers, and what a high residual means.
struct ResidualMap {
  std::string_view name;
  bool rises;
};
inline constexpr std::array<ResidualMap, 6> kResidualMaps{{{"edge_agreement", false},
                                                           {"sharpness", false},
                                                           {"contrast", false},
                                                           {"grain", true},
                                                           {"uneven_light", true},
                                                           {"tint", true}}};
inline constexpr int kMaps = kResidualMaps.size();

// The features are, in this order: for each map its plain statistics and its f_stat; for each
// measure the quantiles of its change; for each map its height in the view; and the circumstances.
inline constexpr int kPlainStatistics = 5, kChangeQuantiles = 8;
inline constexpr int kFeaturesOfMap = kPlainStatistics + PersistenceStatistics::kCount;
inline constexpr int kFeatures =
    kMaps * kFeaturesOfMap + kMeasures * kChangeQuantiles + kMaps + kCircumstances;

// Without `topology`, f_stat is left at 0.
Eigen::VectorXf features_of(const Residuals& residuals, const Canvas& canvas, bool topology);
// Of the first map, whose components are the patches that have lost their edges.
Diagrams diagrams_of(const Residuals& residuals, const Canvas& canvas);

}  // namespace topowatch::camera
