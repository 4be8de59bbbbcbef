#pragma once

#include "analyze/study/series.hpp"

namespace topowatch {

// Fills in `features` from what was measured, and says what it set aside. A table gets its squares
// and products here, so that they are those of the screened values.
void screen_series(const Request& request, Series& series);

}  // namespace topowatch
