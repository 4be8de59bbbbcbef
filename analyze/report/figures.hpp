#pragma once

#include <vector>

#include "analyze/report/tables.hpp"

namespace topowatch {

// As SVG: the series with their fits, the stage's path, and each step's posterior and log odds.
std::vector<NamedText> svg_figures(const Study& study);

}  // namespace topowatch
