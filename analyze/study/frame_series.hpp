#pragma once

#include <vector>

#include "analyze/study/series.hpp"

namespace topowatch {

// An empty series for the whole frame or for each region, with only its `preparation` filled in.
// With --align this reads the input, to find the stage's path.
std::vector<Series> plan_frames(const Request& request);

// Measures them all in one reading, and holds no more than a few frames at a time. They are not yet
// screened. Throws InputError for an input too short to judge.
void measure_frames(const Request& request, std::vector<Series>& all);

}  // namespace topowatch
