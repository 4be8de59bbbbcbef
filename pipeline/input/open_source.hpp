#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// Throws std::invalid_argument if the source is to be watched, and is a file that cannot be.
void require_watchable(const SourceOptions& options);

// Chooses the reader by the URL and the file's first bytes. Throws InputError.
std::unique_ptr<FrameSource> open_source(const SourceOptions& options,
                                         const std::stop_token& stop = {});

// The file that a folder's current frame is the first of, if that is a movie. Otherwise empty, as
// for every other source.
std::string movie_begun_by(const FrameSource& source);

// A NumPy array is read out of order and more than once, which a pipe does not allow. If `url` is a
// pipe that holds one, it is copied to a scratch file, which becomes standard input and `url` "-".
// Any other pipe keeps all its bytes. Throws InputError.
void unpipe_array(std::string& url);

// One file of a recording in pieces, and where in the whole it begins.
struct RecordingPiece {
  std::string file;
  FrameStamp start;
};

// Whether the name has the extension of a video.
bool is_video_name(const std::string& name);

// The files of a recording that lies in several: those given, in the order given, and the videos
// in and below a folder in natural order. None for any other source. Throws InputError.
std::vector<std::string> list_pieces(const SourceOptions& options);

// The sources that open_source() chooses among, besides video and stacks.

// The images of a folder in the order of their times or names; a stack among them gives all its
// frames. A file that cannot be read counts as one damaged frame. With `watch`, advance() waits for
// more and loses none, and `url` may name one TIFF. Throws InputError.
std::unique_ptr<FrameSource> open_folder(const SourceOptions& options, const std::stop_token& stop);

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
