#pragma once

#include <filesystem>
#include <stop_token>
#include <string>
#include <vector>

namespace topowatch {

// When each of a camera's stills was taken, by its name or else by its EXIF: in seconds, or NaN
// where it does not say. Empty unless most have a time of their own. What had to be assumed is
// noted.
std::vector<double> dates_of_stills(const std::filesystem::path& folder,
                                    const std::vector<std::string>& names,
                                    std::vector<std::string>& notes, const std::stop_token& stop);

}  // namespace topowatch
