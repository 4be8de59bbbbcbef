// Scans with another fit than the one that ships, or without topology, and prints what
// the scorecards read: bench_camera_scan FITTED.json [no-topology] [hold=S] INPUT

#include <fstream>
#include <iterator>
#include <string>

#include "bench/print_changes.hpp"
#include "core/detector/camera/model/fitted_json.hpp"

namespace {

std::string fitted;

}  // namespace

// The linker takes this one, and leaves the library's.
std::string_view topowatch::camera::fitted_json() { return fitted; }

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  std::ifstream file(argv[1]);
  fitted.assign(std::istreambuf_iterator<char>(file), {});
  topowatch::DetectorOptions options;
  for (int i = 2; i + 1 < argc; ++i) {
    const std::string word = argv[i];
    if (word == "no-topology") options.embedding.kind = topowatch::Embedding::mean_brightness;
    if (word.starts_with("hold=")) options.hold_seconds = std::stod(word.substr(5));
  }
  return print_changes(argv[argc - 1], options);
}
