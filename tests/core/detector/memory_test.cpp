#include <doctest/doctest.h>

#include <cmath>

#include "core/detector/lab/scene_difference.hpp"
#include "core/detector/lab/series_watch.hpp"
#include "core/detector/lab/tuning.hpp"
#include "core/detector/memory/watched_area.hpp"

using namespace topowatch;

namespace {

std::shared_ptr<const Observation> one_pixel(double clock, std::uint8_t grey) {
  return std::make_shared<Observation>(Observation{
      .clock = clock, .thumbnail = std::make_shared<Thumbnail>(Thumbnail{1, 1, {grey}})});
}

}  // namespace

TEST_CASE(
    "the baseline is bounded, lies before the window, and waits while a change is undecided") {
  SlidingBuffer memory;
  int step = 0;
  for (; step < 1000; ++step) memory.add(one_pixel(step / 20.0, 0), false);
  CHECK(memory.baseline().size() == 32);
  const double newest = memory.baseline().back()->clock;
  CHECK(newest < memory.window(lab::kWindowHolds).front()->clock);
  for (; step < 1100; ++step) memory.add(one_pixel(step / 20.0, 0), true);
  CHECK(memory.baseline().back()->clock == newest);
}

TEST_CASE("a pixel's band leaves out an eighth at each end") {
  Observations observations;
  for (const int grey : {50, 255, 52, 51, 0, 54, 53, 55})
    observations.push_back(one_pixel(0, grey));
  const PixelBands bands = pixel_bands(observations);
  CHECK(bands.low.at(0) == 50);
  CHECK(bands.median.at(0) == 53);
  CHECK(bands.high.at(0) == 55);
}

TEST_CASE("what is ignored is cut from a zone with a pixel's margin") {
  const Polygon top{{0, 0}, {1, 0}, {1, 0.5}, {0, 0.5}}, left{{0, 0}, {0.5, 0}, {0.5, 1}, {0, 1}};
  CHECK(watched_area(top, {}, 10, 10).watched_count == 50);
  CHECK(watched_area(top, {left}, 10, 10).watched_count == 20);
}

TEST_CASE("resampling leaves out pixels without a value") {
  CHECK(resample({2, 2, {1, 2, 6, NAN}}, 1, 1).pixels == std::vector{3.0F});
}
