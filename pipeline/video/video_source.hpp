#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// Whatever libav reads: a video file, a still, a stream or a V4L2 device. Returns once the first
// frame is decoded. Throws InputError.
std::unique_ptr<FrameSource> open_video(const SourceOptions& options,
                                        const std::stop_token& stop = {});

}  // namespace topowatch
