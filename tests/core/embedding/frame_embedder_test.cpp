#include "core/embedding/frame_embedder.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <random>
#include <set>

#include "core/embedding/feature_names.hpp"
#include "tests/core/vector_targets.hpp"

namespace {
thread_local std::size_t allocations = 0;
}

#ifndef __has_feature  // GCC before 14; the sanitizer presets use Clang
#define __has_feature(name) 0
#endif

// Replacing these would hide mismatched deletes from the sanitizers, which have a hook instead.
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++allocations; }
#else
void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(std::max<std::size_t>(size, 1))) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
#endif

namespace topowatch {
namespace {

constexpr float kNan = std::numeric_limits<float>::quiet_NaN();

Image flat(int width, int height, float value) {
  return {width, height, std::vector<float>(static_cast<std::size_t>(width) * height, value)};
}

Image noisy_image(int width, int height, unsigned seed) {
  std::mt19937 random(seed);
  Image image = flat(width, height, 0);
  for (float& pixel : image.pixels) pixel = static_cast<float>(random() % 256);
  return image;
}

std::vector<double> embed(const Image& image, const EmbeddingOptions& options = {}) {
  FrameEmbedder embedder(options);
  const auto features = embedder.embed(image);
  return {features.begin(), features.end()};
}

TEST_CASE("a warm embedder allocates nothing, however many pairs a frame has") {
  Image chequered = noisy_image(40, 30, 1);
  for (int i = 0; i < 1200; ++i) chequered.pixels[i] += (i + i / 40) % 2 == 0 ? 1000 : 0;
  Image holed = noisy_image(40, 30, 2);
  holed.at(3, 4) = kNan;
  const std::vector<Image> frames{noisy_image(40, 30, 3), chequered, holed};
  for (const Embedding kind : {Embedding::fstat, Embedding::persistence_image}) {
    FrameEmbedder embedder({.kind = kind, .sigmas = {0, 2}, .polynomial = true});
    const Image blank = flat(40, 30, 7);
    const std::size_t cold = allocations;
    embedder.embed(blank);
    const std::size_t warm = allocations;
    for (const Image& frame : frames) embedder.embed(frame);
    const std::size_t after = allocations;
    CHECK(warm > cold);
    CHECK(after == warm);
  }
}

TEST_CASE("every vector target gives the same features, bit for bit, whatever came before") {
  std::vector<Image> frames{noisy_image(131, 70, 1), noisy_image(1, 40, 2), noisy_image(33, 1, 3),
                            noisy_image(50, 50, 4)};
  std::fill_n(frames.back().pixels.begin(), 333, kNan);
  const EmbeddingOptions options{.sigmas = {0, 1, 2, 9.5}};
  std::vector<std::vector<double>> expected;
  expected.reserve(frames.size());
  for (const Image& frame : frames) expected.push_back(embed(frame, options));
  for_each_vector_target([&] {
    FrameEmbedder embedder(options);
    for (std::size_t i = 0; i < frames.size(); ++i) {
      const auto features = embedder.embed(frames[i]);
      CHECK(std::equal(features.begin(), features.end(), expected[i].begin()));
    }
  });
}

TEST_CASE("flat and empty frames give zeros, and wild pixels give finite features") {
  Image gapped = flat(20, 20, 0.1F);
  gapped.at(5, 5) = kNan;
  for (const Image& frame :
       {flat(20, 20, 0.1F), flat(9, 9, kNan), flat(1, 1, 3), Image{}, gapped}) {
    CHECK(embed(frame) == std::vector<double>(36, 0.0));
  }
  std::mt19937 random(1);
  const std::array wild{kNan, HUGE_VALF, -HUGE_VALF, 3e38F, -3e38F, 1e-44F, 0.0F};
  for (unsigned seed = 0; seed < 150; ++seed) {
    Image frame = noisy_image(12, 9, seed);
    for (unsigned k = 0; k < seed; ++k) frame.pixels[random() % 108] = wild[random() % wild.size()];
    const auto features =
        embed(frame, {.kind = static_cast<Embedding>(seed % 3), .sigmas = {0, 1}});
    CHECK(std::all_of(features.begin(), features.end(), [](double x) { return std::isfinite(x); }));
  }
}

TEST_CASE("missing pixels make no pairs of their own") {
  Image frame = flat(60, 40, 10);
  for (int y = 0; y < 40; ++y) std::fill_n(&frame.at(0, y), y / 2, kNan);
  frame.at(40, 20) = 200;
  frame.at(42, 20) = frame.at(25, 8) = kNan;
  FrameEmbedder embedder({});
  embedder.embed(frame);
  CHECK(embedder.diagrams()[0].size() == 1);
  REQUIRE(embedder.diagrams()[1].size() == 1);
  CHECK(embedder.diagrams()[1][0].death_pixel == 20 * 60 + 40);
}

TEST_CASE("the persistence image is a weighted bump at each pair, and knows the cell of each") {
  const Diagram diagram{
      {.birth = 0, .death = 1}, {.birth = 5, .death = 11}, {.birth = 1.1, .death = 5.9}};
  PersistenceGrid grid;
  grid.cover(diagram);
  CHECK(grid == PersistenceGrid{0, 5, 1, 6});
  std::array<double, kPersistenceImageCells> cells{};
  persistence_image(diagram, grid, cells);
  const int cell = 4 * 6 + 1;
  CHECK(feature_names({.kind = Embedding::persistence_image})[cell] == "pi_1_4");
  CHECK(cells[cell] == doctest::Approx(std::atan(2.4) * std::exp(-(0.01 + 0.04) / 0.5)));
  CHECK(nearest_cell(diagram[0], grid) == 0);
  CHECK(nearest_cell(diagram[1], grid) == 35);
  CHECK(nearest_cell(diagram[2], grid) == cell);
  CHECK_FALSE(nearest_cell({.birth = 6, .death = 7}, grid));
}

TEST_CASE("a stream's grid comes from its first frame with pairs, and stays") {
  FrameEmbedder embedder({.kind = Embedding::persistence_image});
  embedder.embed(flat(40, 40, 0));
  embedder.embed(noisy_image(40, 40, 1));
  PersistenceGrid first;
  first.cover(embedder.diagrams()[0]);
  REQUIRE(first.has_extent());
  embedder.embed(noisy_image(40, 40, 2));
  CHECK(embedder.grids() == std::vector{first});
}

TEST_CASE("the polynomial is in the paper's order") {
  std::vector<double> expanded(polynomial_size(3));
  expand_polynomial(std::array{2.0, 3.0, 5.0}, expanded);
  CHECK(expanded == std::vector<double>{2, 3, 5, 4, 6, 10, 9, 15, 25});
  CHECK(polynomial_names({"a", "b"}) == std::vector<std::string>{"a", "b", "a^2", "a*b", "b^2"});
}

TEST_CASE("each feature has words of its own, and a table's column keeps its name") {
  std::set<std::string> phrases;
  for (const std::string& name : feature_names({.sigmas = {1, 2.5}, .polynomial = true})) {
    if (describe_feature(name).starts_with("the ")) phrases.insert(describe_feature(name));
  }
  CHECK(phrases.size() == polynomial_size(72));
  CHECK(describe_feature("q25_1_life@2.5") ==
        "the contrast of the faint bright spots (at sigma 2.5)");
  CHECK(describe_feature("Annual^2") == "Annual^2");
}

}  // namespace
}  // namespace topowatch
