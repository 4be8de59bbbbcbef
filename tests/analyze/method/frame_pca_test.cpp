#include "analyze/method/frame_pca.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/bclr/simulated_frame.hpp"

namespace topowatch {
namespace {

// Two waves with random amplitudes, on a fixed scene.
Image waves(int width, int height, Random& random) {
  Image frame;
  frame.resize(width, height);
  const double first = 3 * random.normal(), second = random.normal();
  for (int i = 0; i < width * height; ++i) {
    frame.pixels[i] =
        static_cast<float>(100 + 5 * (i % 3) + first * std::sin(i) + second * std::cos(2 * i));
  }
  return frame;
}

double standardised_distance(const Image& a, const Image& b) {
  const auto standardised = [](const Image& frame) {
    std::vector<double> values(frame.pixels.begin(), frame.pixels.end());
    const auto count = static_cast<double>(values.size());
    const double mean = std::reduce(values.begin(), values.end()) / count;
    for (double& value : values) value -= mean;
    const double squares = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
    for (double& value : values) value /= std::sqrt(squares / count);
    return values;
  };
  const auto x = standardised(a), y = standardised(b);
  double squares = 0;
  for (std::size_t i = 0; i < x.size(); ++i) squares += (x[i] - y[i]) * (x[i] - y[i]);
  return std::sqrt(squares);
}

// Centred, uncorrelated, in falling order of variance and true to all distances: that is PCA.
TEST_CASE("PCA scores are principal components, also past the frames that are held") {
  for (const int count : {20, 256, 257, 600}) {
    CAPTURE(count);
    Random random(count);
    FramePca pca;
    std::vector<Image> frames;
    for (int i = 0; i < count; ++i) pca.add(frames.emplace_back(waves(8, 6, random)));
    const Eigen::MatrixXd scores = pca.scores();
    REQUIRE(scores.rows() == count);
    REQUIRE(scores.cols() >= 3);
    const double* first = scores.data();
    const double* second = first + count;
    CHECK(std::abs(std::reduce(first, second)) < 1e-8);
    CHECK(std::abs(std::inner_product(first, second, second, 0.0)) < 1e-8);
    CHECK(std::inner_product(first, second, first, 0.0) >
          2 * std::inner_product(second, second + count, second, 0.0));
    for (int i = 1; i < count; i += 7) {
      double squares = 0;
      for (int j = 0; j < scores.cols(); ++j)
        squares += std::pow(scores(i, j) - scores(count - 1, j), 2);
      CHECK(std::sqrt(squares) ==
            doctest::Approx(standardised_distance(frames[i], frames.back())).epsilon(1e-4));
    }
  }
}

TEST_CASE("PCA takes large, resized, flat and empty-valued frames") {
  Random random(1);
  FramePca pca;
  Image frame = waves(400, 300, random);
  pca.add(frame);
  pca.add(frame);
  CHECK(pca.scores() == Eigen::MatrixXd::Zero(2, 1));
  pca.add(waves(7, 5, random));
  for (const float value : {3.0F, NAN}) {
    std::fill(frame.pixels.begin(), frame.pixels.end(), value);
    pca.add(frame);
  }
  CHECK(pca.scores().cols() == 2);
  CHECK(pca.scores().allFinite());
}

TEST_CASE("a simulated frame's rectangle has even sides of 4 to 8") {
  Random random(2);
  Image frame;
  for (int i = 0; i < 50; ++i) {
    simulate_frame(100, random, frame);
    const auto area =
        std::count_if(frame.pixels.begin(), frame.pixels.end(), [](float p) { return p > 50; });
    CHECK((area == 16 || area == 24 || area == 32 || area == 36 || area == 48 || area == 64));
  }
}

}  // namespace
}  // namespace topowatch
