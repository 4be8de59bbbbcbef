#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <vector>

// The paper's simulated series, as the features that it gives to BCLR.
namespace topowatch::simulations {

// f_stat of 50 frames, with a rectangle of this intensity from frame `kappa` on.
Eigen::MatrixXd rectangle_video(int kappa, double intensity, const std::vector<double>& sigmas,
                                std::uint64_t seed);

inline constexpr int kMixedChange = 350;
Eigen::MatrixXd mixed_series(std::uint64_t seed);

inline constexpr int kCovarianceChange = 200;
Eigen::MatrixXd covariance_series(std::uint64_t seed);

inline constexpr std::array kSeveralChanges{100, 175, 205};
Eigen::MatrixXd several_changes_series(std::uint64_t seed);

}  // namespace topowatch::simulations
