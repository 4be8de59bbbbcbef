#pragma once

#include <memory>
#include <stop_token>
#include <string_view>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// The paper's Experiment 1: pure noise, and then noise with a faint dark rectangle somewhere new in
// every frame. The URL is "simulated:", optionally with "?quiet=N&changed=N&fps=F&seed=N&live".
// A live one is paced by the clock, and alternates for ever between the two scenes.
// "demo:" is passed on to open_demo(). Throws std::invalid_argument for a wrong option.
std::unique_ptr<FrameSource> open_simulation(const SourceOptions& options,
                                             const std::stop_token& stop = {});

// A camera on a drawn street. "demo:" is a recording of its story, and "demo:live" is paced by the
// clock and repeats it for ever. Throws std::invalid_argument for any other URL.
std::unique_ptr<FrameSource> open_demo(std::string_view url, const std::stop_token& stop = {});

}  // namespace topowatch
