#pragma once

#include <string>
#include <string_view>

namespace topowatch {

// The first 96 bits of SHA-256, as 24 hexadecimal digits.
std::string short_digest(std::string_view bytes);

}  // namespace topowatch
