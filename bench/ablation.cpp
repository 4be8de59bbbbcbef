// Scans with only one of the lab profile's tests, and prints what the scorecards read:
// bench_ablation leading|topology INPUT

#include <string_view>

#include "bench/print_changes.hpp"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  topowatch::DetectorOptions options = topowatch::detector_preset(topowatch::Profile::lab);
  options.topology_test = std::string_view(argv[1]) == "topology";
  options.leading_test = !options.topology_test;
  return print_changes(argv[2], options);
}
