#pragma once

#include <vector>

#include "analyze/study/series.hpp"

namespace topowatch {

// One series, or one for each particle; not yet screened.
std::vector<Series> load_table(const Request& request);

}  // namespace topowatch
