#pragma once

#include <map>
#include <string>
#include <vector>

namespace topowatch {

enum class NameAxis { channel, slice, position };

// Microscopes write one file a plane, and number its axes in its name: img_channel001_time017.tif.
// Gives the names under each number of the axis; nothing unless they form several series that run
// side by side.
std::map<int, std::vector<std::string>> split_along(NameAxis axis,
                                                    const std::vector<std::string>& names);

}  // namespace topowatch
