#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// The images of a folder in the order of their times or names; a stack among them gives all its
// frames. A file that cannot be read counts as one damaged frame. With `watch`, advance() waits for
// more and loses none, and `url` may name one TIFF. Throws InputError.
std::unique_ptr<FrameSource> open_folder(const SourceOptions& options, const std::stop_token& stop);

// The file that a folder's current frame is the first of, if that is a movie. Otherwise empty, as
// for every other source.
std::string movie_begun_by(const FrameSource& source);

}  // namespace topowatch
