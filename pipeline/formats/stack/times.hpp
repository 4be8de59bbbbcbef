#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace topowatch {

// Of a unit of time, as instruments spell them.
std::optional<double> seconds_in(std::string_view unit);


// Makes the times of frames count from 0 and rise: a missing one (NaN), and one that a coarse clock
// gave to the frame before too, is put evenly between its neighbours. False if they fall, or if
// fewer than two differ.
bool make_timeline(std::vector<double>& seconds);

}  // namespace topowatch
