#pragma once

#include <sched.h>

#include <algorithm>
#include <thread>

namespace topowatch {

// The number of cores that this process may use. In a container it can be far below the machine's.
inline int usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace topowatch
