#pragma once

#include <string>

#include "pipeline/source/picture.hpp"

namespace topowatch {

std::string encode_jpeg(const Picture& picture);
std::string encode_png(const Picture& picture);
// Decodes what encode_jpeg() made, reduced as reduced_size() says. Throws std::runtime_error.
Picture decode_jpeg(const std::string& jpeg, int longest_side = 0);

}  // namespace topowatch
