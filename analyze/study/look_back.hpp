#pragma once

#include "analyze/study/study.hpp"

namespace topowatch {

inline constexpr std::size_t kMostScenes = 20;

// Reads the frames around the changes again, and gives the candidates their places and, if wanted,
// their scenes: all of them, or the kMostScenes with the most evidence. Does nothing for a table or
// a pipe.
void look_back(Study& study, bool with_scenes);

}  // namespace topowatch
