#pragma once

#include "pipeline/video/libav.hpp"

namespace topowatch {

// For AVCodecContext::get_buffer2. libav would keep each decoder's frames for its next ones, though
// those may be seconds away, and malloc would keep them for each thread. Here all decoders share a
// few spare frames, and the rest go back to the system.
int allocate_frame(AVCodecContext* codec, AVFrame* frame, int flags);

}  // namespace topowatch
