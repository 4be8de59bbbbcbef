// Sources: pipeline/formats/stack/*.cpp pipeline/formats/dicom/*.cpp pipeline/formats/gatan.cpp
// Sources: pipeline/formats/npy.cpp pipeline/video/libav*.cpp pipeline/video/coded_stream.cpp
// Sources: base/secrets.cpp base/encoding.cpp base/timestamp.cpp
// Libraries: eigen3 libavformat libavcodec libavutil fmt libcrypto spdlog
#include "tests/fuzz/whole_file.hpp"

namespace topowatch {
extern const Reader kGatanReader, kDicomReader, kNpyReader;
}

// The formats that no library parses for us.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace topowatch;
  read_as_file({data, size}, {&kGatanReader, &kDicomReader, &kNpyReader});
  return 0;
}
