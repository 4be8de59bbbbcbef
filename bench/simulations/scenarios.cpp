#include "bench/simulations/scenarios.hpp"

#include <Eigen/Cholesky>

#include "core/bclr/simulated_frame.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/embedding/frame_embedder.hpp"

namespace topowatch::simulations {
namespace {

struct NormalBlock {
  int rows = 0;
  Eigen::MatrixXd covariance;
  double second_mean = 0;  // the other coordinates have mean 0
};

Eigen::MatrixXd polynomial_of_normals(const std::vector<NormalBlock>& blocks, std::uint64_t seed) {
  Random random(seed);
  int rows = 0;
  for (const auto& block : blocks) rows += block.rows;
  const auto size = static_cast<std::size_t>(blocks[0].covariance.rows());
  Eigen::MatrixXd series(polynomial_size(size), rows);
  int row = 0;
  for (const auto& block : blocks) {
    const Eigen::MatrixXd root = block.covariance.llt().matrixL();
    for (int i = 0; i < block.rows; ++i) {
      Eigen::VectorXd point(size);
      for (double& value : point) value = random.normal();
      point = root * point;
      point[1] += block.second_mean;
      expand_polynomial({point.data(), size}, {&series(0, row++), polynomial_size(size)});
    }
  }
  return series.transpose();
}

}  // namespace

Eigen::MatrixXd rectangle_video(int kappa, double intensity, const std::vector<double>& sigmas,
                                std::uint64_t seed) {
  Random random(seed);
  FrameEmbedder embedder({.sigmas = sigmas});
  Eigen::MatrixXd features(50, embedder.names().size());
  Image frame;
  for (int i = 0; i < features.rows(); ++i) {
    simulate_frame(i < kappa ? 0 : intensity, random, frame);
    const auto row = embedder.embed(frame);
    std::copy(row.begin(), row.end(), features.row(i).begin());
  }
  return features;
}

Eigen::MatrixXd mixed_series(std::uint64_t seed) {
  Random random(seed);
  const auto laplace = [&] { return random.exponential() * (random.uniform() < 0.5 ? -1 : 1); };
  Eigen::MatrixXd series(600, 5);
  for (int i = 0; i < series.rows(); ++i) {
    const double first = i < kMixedChange ? 0.5 : 0.1;
    const double second = i < kMixedChange ? 0.2 : 0.5;
    const double category = random.uniform();
    const std::array noise{laplace(), laplace(), laplace()};
    series.row(i) << (category < first ? 1 : 0),
        (category >= first && category < first + second ? 1 : 0), noise[0], 2 * noise[1],
        noise[2] - noise[1];
  }
  return series;
}

Eigen::MatrixXd covariance_series(std::uint64_t seed) {
  const Eigen::MatrixXd after{{1, 0.8, 0.1, 0}, {0.8, 1, 0, 0}, {0.1, 0, 1, 0}, {0, 0, 0, 1}};
  return polynomial_of_normals({{kCovarianceChange, Eigen::MatrixXd::Identity(4, 4)}, {100, after}},
                               seed);
}

Eigen::MatrixXd several_changes_series(std::uint64_t seed) {
  const Eigen::MatrixXd first{{1, 0.2, 0.1}, {0.2, 1, 0}, {0.1, 0, 1}};
  const Eigen::MatrixXd second{{4, 0.4, 0.2}, {0.4, 1, 0}, {0.2, 0, 1}};
  const Eigen::MatrixXd third{{4, 0.4, -1.7}, {0.4, 1, 0}, {-1.7, 0, 1}};
  return polynomial_of_normals({{100, first}, {75, second}, {30, second, 3}, {45, third, 3}}, seed);
}

}  // namespace topowatch::simulations
