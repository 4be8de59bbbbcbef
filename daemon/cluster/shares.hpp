#pragma once

#include <vector>

namespace topowatch {

struct WorkerLoad {
  int held = 0;
  int capacity = 0;
};

// How many of `sources` each worker should hold: as evenly as their capacities allow, with the odd
// ones left to those who hold most already, so that as few as possible move.
std::vector<int> even_shares(int sources, const std::vector<WorkerLoad>& workers);

}  // namespace topowatch
