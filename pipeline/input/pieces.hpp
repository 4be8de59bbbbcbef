#pragma once

#include <string>
#include <vector>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// One file of a recording in pieces, and where in the whole it begins.
struct RecordingPiece {
  std::string file;
  FrameStamp start;
};

// By its extension.
bool is_video_name(const std::string& name);

// The files of a recording that lies in several: those given, in the order given, and the videos
// in and below a folder in natural order. None for any other source. Throws InputError.
std::vector<std::string> list_pieces(const SourceOptions& options);

}  // namespace topowatch
