// Sources: pipeline/formats/tiff/*description.cpp pipeline/formats/stack/*.cpp
// Libraries: pugixml
#include <cstdlib>

#include "pipeline/formats/tiff/description.hpp"

namespace {

using namespace topowatch;

constexpr std::int64_t kPages = 24;

void require(bool holds) {
  if (!holds) std::abort();
}

void check_axes(const Hyperstack& axes) {
  require(axes.planes() >= 1 && axes.planes() <= kMaxPlanes);
  require(axes.plane({axes.channels - 1, axes.slices - 1, axes.times - 1, axes.positions - 1}) ==
          axes.planes() - 1);
  require(axes.seconds_per_frame.value_or(1) > 0);
}

void check_runs(const OmeDescription& ome) {
  for (const std::int64_t plane : {std::int64_t{0}, ome.axes.planes() / 2, ome.axes.planes() - 1}) {
    const PlaneRun& run = run_of(ome.runs, plane);
    require(plane >= run.first_plane && plane < run.first_plane + run.count);
    require(run.file.empty() ? run.first_page + run.count <= kPages
                             : run.file.find('/') == std::string::npos);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  try {
    if (const auto axes = parse_imagej_description({data, size})) check_axes(*axes);
    if (const auto axes = parse_shape_description({data, size}, kPages)) check_axes(*axes);
    const auto ome = parse_ome_description({data, size}, {.name = "a.tif", .pages = kPages});
    if (ome && ome->metadata_file.empty()) {
      check_axes(ome->axes);
      check_runs(*ome);
    }
  } catch (const StackError&) {
  }
  return 0;
}
