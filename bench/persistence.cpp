// The kernel and f_stat against GUDHI, in CPU time, as Markdown tables. Fails if they disagree.
#include "core/topology/persistence.hpp"

#include <hwy/targets.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <functional>
#include <random>
#include <stdexcept>

#include "core/embedding/frame_embedder.hpp"
#include "core/embedding/smoother.hpp"

namespace {

using namespace topowatch;

struct Size {
  int width, height;
  // Enough different frames that the processor cannot learn their branches.
  [[nodiscard]] int frames() const { return std::max(2, 1'000'000 / (width * height)); }
};

std::vector<Image> noise_frames(Size size) {
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  std::vector<Image> frames(size.frames());
  for (Image& frame : frames) {
    frame.resize(size.width, size.height);
    for (float& pixel : frame.pixels) pixel = normal(random);
  }
  return frames;
}

// Microseconds a frame, in the best of several passes over the frames.
double time_of(int frames, int passes, const std::function<void(int)>& work) {
  double best = kAbsent;
  for (int pass = 0; pass < passes; ++pass) {
    const std::clock_t start = std::clock();
    for (int frame = 0; frame < frames; ++frame) work(frame);
    best = std::min(best, 1e6 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best / frames;
}

std::vector<std::pair<double, double>> intervals_of(const Diagram& diagram) {
  std::vector<std::pair<double, double>> intervals;
  for (const PersistencePair& pair : diagram) intervals.emplace_back(pair.birth, pair.death);
  std::sort(intervals.begin(), intervals.end());
  return intervals;
}

void print_row(Size size, double gudhi, double ours) {
  std::printf("| %d x %d | %.0f | %.1f | %.0f |\n", size.width, size.height, gudhi, ours,
              gudhi / ours);
  std::fflush(stdout);
}

void compare_persistence(Size size) {
  std::vector<Filtration> smoothed;
  FrameSmoother smoother(2);
  for (const Image& frame : noise_frames(size)) {
    smoother.apply(frame, measure_frame(frame), smoothed.emplace_back());
  }
  PersistenceKernel kernel;
  Diagrams fast, slow;
  const double ours = time_of(size.frames(), 20, [&](int k) { kernel.compute(smoothed[k], fast); });
  const double gudhi = time_of(size.frames(), size.frames() > 2 ? 3 : 1,
                               [&](int k) { slow = gudhi_persistence(smoothed[k]); });
  for (const int dimension : {0, 1}) {
    if (intervals_of(fast[dimension]) != intervals_of(slow[dimension])) {
      throw std::runtime_error("the kernel's diagram differs from GUDHI's");
    }
  }
  print_row(size, gudhi, ours);
}

double time_of_fstat(const std::vector<Image>& frames, const EmbeddingOptions& options) {
  FrameEmbedder embedder(options);
  return time_of(static_cast<int>(frames.size()),
                 options.backend == PersistenceBackend::gudhi ? 2 : 20,
                 [&](int k) { embedder.embed(frames[k]); });
}

void compare_fstat(Size size, double sigma) {
  const std::vector<Image> frames = noise_frames(size);
  std::printf("| %g ", sigma);
  print_row(size, time_of_fstat(frames, {.sigmas = {sigma}, .backend = PersistenceBackend::gudhi}),
            time_of_fstat(frames, {.sigmas = {sigma}}));
}

}  // namespace

int main() try {
  std::puts("| persistence of noise, sigma 2 | GUDHI, µs | kernel, µs | times as fast |");
  std::puts("| --- | ---: | ---: | ---: |");
  for (const Size size : {Size{50, 50}, Size{160, 90}, Size{320, 240}, Size{640, 480},
                          Size{1280, 720}, Size{1920, 1080}}) {
    compare_persistence(size);
  }
  std::puts("\n| sigma | f_stat of noise | GUDHI back end, µs | default, µs | times as fast |");
  std::puts("| --- | --- | ---: | ---: | ---: |");
  compare_fstat({50, 50}, 2);
  compare_fstat({160, 90}, 1);
  compare_fstat({320, 240}, 2);

  std::puts("\n| vector target | f_stat of 320 x 240, µs |\n| --- | ---: |");
  const std::vector<Image> frames = noise_frames({320, 240});
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::printf("| %s | %.0f |\n", hwy::TargetName(target), time_of_fstat(frames, {}));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
