#pragma once

#include <cstddef>
#include <string>

namespace topowatch {

// Empty if the process can open `wanted` more files or sockets, and still has some to spare for
// its log and its sinks. Otherwise it says so, with the cure.
std::string descriptor_shortage(std::size_t wanted = 0);

}  // namespace topowatch
