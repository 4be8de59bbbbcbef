#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {

inline constexpr std::string_view kNpyMark = "\x93NUMPY";

// How many axes its array has. 0 if it is damaged, and nothing unless it is a regular NumPy file.
std::optional<int> npy_axes(const std::string& path);

// An array of one or two axes, at its full precision. Throws StackError.
Eigen::MatrixXd read_npy_series(const std::string& path, std::int64_t most_values);

}  // namespace topowatch
