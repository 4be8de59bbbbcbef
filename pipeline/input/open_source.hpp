#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// Throws std::invalid_argument if the source is to be watched, and is a file that cannot be.
void require_watchable(const SourceOptions& options);

// Chooses the reader by the URL and the file's first bytes. Throws InputError.
std::unique_ptr<FrameSource> open_source(const SourceOptions& options,
                                         const std::stop_token& stop = {});

}  // namespace topowatch
