// Sources: pipeline/formats/tiff/*.cpp pipeline/formats/stack/*.cpp pipeline/formats/fits.cpp
// Sources: pipeline/formats/mrc.cpp pipeline/source/geometry.cpp base/timestamp.cpp
// Libraries: pugixml libtiff-4 cfitsio fmt spdlog
// Flags: -I/usr/include/opencv4 -lopencv_imgproc -lopencv_core
#include "tests/fuzz/whole_file.hpp"

namespace topowatch {
extern const Reader kTiffReader, kFitsReader, kMrcReader;
}

// Whole files: what we do with the fields and pixels that libtiff and CFITSIO hand over.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace topowatch;
  read_as_file({data, size}, {&kTiffReader, &kFitsReader, &kMrcReader});
  return 0;
}
